//! Copies or drops each stretch of a file's text in turn, for one view.

use super::contents::Contents;
use super::origins::{JOINTS_IN_PAGE, Joint, page_of};
use crate::error::{Position, Result};
use crate::index::pages::PageWriter;

const TEXT_IN_PAGE: usize = if cfg!(test) { 100 } else { 128 << 10 };

/// The latest part of the file's text.
#[derive(Default)]
pub(super) struct Window {
    pub bytes: Vec<u8>,
    pub from: u64,
}

impl Window {
    pub(super) fn end(&self) -> u64 {
        self.from + self.bytes.len() as u64
    }

    /// Nothing, if the second offset is the earlier.
    pub(super) fn between(&self, start: u64, end: u64) -> &[u8] {
        let at = |offset: u64| (offset - self.from) as usize;
        &self.bytes[at(start)..at(end.max(start))]
    }
}

/// A place to which the view can be cut back.
#[derive(Clone, Copy)]
pub(super) struct Mark(Position);

impl Mark {
    pub(super) fn offset(self) -> u64 {
        self.0.offset
    }
}

pub(super) struct Cutter {
    /// How far the file has been dealt with, and how long the view is.
    pub file: Position,
    pub view: Position,
    follows_gap: bool,
    /// The end of the view, and of its joints, which is in no page yet.
    text: Vec<u8>,
    joints: Vec<Joint>,
    contents: Contents,
}

impl Cutter {
    pub(super) fn new() -> Cutter {
        Cutter {
            file: Position::START,
            view: Position::START,
            follows_gap: true,
            text: Vec::new(),
            joints: Vec::new(),
            contents: Contents::default(),
        }
    }

    pub(super) fn keep_to(&mut self, offset: u64, window: &Window) {
        let text = window.between(self.file.offset, offset);
        if text.is_empty() {
            return;
        }
        if std::mem::take(&mut self.follows_gap) {
            self.joints.push(Joint {
                view: self.view,
                file: self.file,
            });
        }
        self.text.extend_from_slice(text);
        let length = Position::START.after(text);
        self.view = self.view.followed_by(length);
        self.file = self.file.followed_by(length);
    }

    pub(super) fn drop_to(&mut self, offset: u64, window: &Window) {
        let text = window.between(self.file.offset, offset);
        if !text.is_empty() {
            self.file = self.file.after(text);
            self.follows_gap = true;
        }
    }

    pub(super) fn mark(&self) -> Mark {
        Mark(self.view)
    }

    /// Takes back all that has been kept since.
    pub(super) fn cut_back(&mut self, Mark(position): Mark) {
        self.text
            .truncate(self.text.len() - (self.view.offset - position.offset) as usize);
        while self
            .joints
            .pop_if(|it| it.view.offset >= position.offset)
            .is_some()
        {}
        self.view = position;
        self.follows_gap = true;
    }

    /// Writes the full pages that lie before an offset of the view.
    pub(super) fn flush(&mut self, before: u64, out: &mut PageWriter<'_>) -> Result<()> {
        let text = self.text.len() - (self.view.offset - before) as usize;
        let joints = self.joints.partition_point(|it| it.view.offset < before);
        self.write(
            text - text % TEXT_IN_PAGE,
            joints - joints % JOINTS_IN_PAGE,
            out,
        )
    }

    pub(super) fn finish(mut self, out: &mut PageWriter<'_>) -> Result<Contents> {
        self.write(self.text.len(), self.joints.len(), out)?;
        Ok(self.contents)
    }

    fn write(&mut self, text: usize, joints: usize, out: &mut PageWriter<'_>) -> Result<()> {
        for page in self.text[..text].chunks(TEXT_IN_PAGE) {
            self.contents.text.push(out.page(page)?);
        }
        for page in self.joints[..joints].chunks(JOINTS_IN_PAGE) {
            let stored = out.page(&page_of(page))?;
            self.contents.origins.push((page[0].view.offset, stored));
        }
        self.text.drain(..text);
        self.joints.drain(..joints);
        Ok(())
    }
}
