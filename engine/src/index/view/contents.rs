//! A view as it is stored, and the reading of its text.

use std::io::{self, Cursor, Read};
use std::sync::Arc;

use super::origins::Origins;
use super::selection::Selection;
use crate::error::Result;
use crate::index::pages::{PageReader, PageRef};
use crate::outline::Synopsis;
use crate::saved::{SavedReader, SavedWriter};

#[derive(Clone, Debug)]
pub(crate) struct View {
    pub name: String,
    /// Of its text.
    pub bytes: u64,
    pub(in crate::index) selection: Selection,
    pub(super) contents: PageRef,
}

impl View {
    pub(in crate::index) fn save(&self, out: &mut SavedWriter) {
        out.text(&self.name);
        out.number(self.bytes);
        self.selection.save(out);
        self.contents.save(out);
    }

    pub(in crate::index) fn load(input: &mut SavedReader<'_>, synopsis: &Synopsis) -> Option<View> {
        Some(View {
            name: input.text()?.into(),
            bytes: input.number()?,
            selection: Selection::load(input, synopsis)?,
            contents: PageRef::load(input)?,
        })
    }

    /// Checks every page, so that a run does not fail after it has given results.
    pub(in crate::index) fn open(&self, file: &Arc<PageReader>) -> Result<OpenView> {
        let contents = file.parse(&self.contents, Contents::load)?;
        let origins = contents.origins.iter().map(|(_, page)| page);
        contents
            .text
            .iter()
            .chain(origins)
            .try_for_each(|page| file.check(page))?;
        Ok(OpenView {
            view: self.clone(),
            file: file.clone(),
            contents,
        })
    }
}

/// The pages of a view.
#[derive(Debug, Default)]
pub(super) struct Contents {
    pub text: Vec<PageRef>,
    /// See [`Origins`].
    pub origins: Vec<(u64, PageRef)>,
}

impl Contents {
    pub(super) fn save(&self, out: &mut SavedWriter) {
        out.list(&self.text, PageRef::save);
        out.list(&self.origins, |(first, page), out| {
            out.number(*first);
            page.save(out);
        });
    }

    fn load(input: &mut SavedReader<'_>) -> Option<Contents> {
        Some(Contents {
            text: input.list(PageRef::load)?,
            origins: input.list(|input| Some((input.number()?, PageRef::load(input)?)))?,
        })
    }
}

#[derive(Debug)]
pub(crate) struct OpenView {
    pub view: View,
    file: Arc<PageReader>,
    contents: Contents,
}

impl OpenView {
    /// It is UTF-8, whatever it declares.
    pub(crate) fn text(&self) -> impl Read + Send + use<> {
        Text {
            file: self.file.clone(),
            pages: self.contents.text.clone().into_iter(),
            page: Cursor::default(),
        }
    }

    pub(crate) fn origins(&self) -> Origins {
        Origins::new(self.file.clone(), self.contents.origins.clone())
    }
}

struct Text {
    file: Arc<PageReader>,
    pages: std::vec::IntoIter<PageRef>,
    page: Cursor<Vec<u8>>,
}

impl Read for Text {
    /// Fills the buffer, since a short read would be taken for a pause.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = self.page.read(buffer)?;
        while filled < buffer.len()
            && let Some(next) = self.pages.next()
        {
            self.page = Cursor::new(self.file.page(&next).map_err(io::Error::other)?);
            filled += self.page.read(&mut buffer[filled..])?;
        }
        Ok(filled)
    }
}
