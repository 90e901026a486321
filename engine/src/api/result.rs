//! One result of a query.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::{Bytes, BytesMut};

use crate::error::{Error, ErrorKind, Result};
use crate::output::{Column, text_of};
use crate::run::{Extent, Kind, Rendered, cells};

/// What a [`Match`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatchKind {
    /// A document node.
    Document,
    /// An element.
    Element,
    /// An attribute.
    Attribute,
    /// A text node.
    Text,
    /// A comment.
    Comment,
    /// A processing instruction.
    Instruction,
    /// A number of any type.
    Number,
    /// `true` or `false`.
    Boolean,
    /// Any other atomic value.
    String,
}

/// One item of a query's result. It owns its bytes, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Match {
    kind: Kind,
    extent: Extent,
    xml: Bytes,
    cells: Bytes,
    columns: Arc<[Column]>,
}

fn utf8(bytes: &[u8]) -> &str {
    simdutf8::basic::from_utf8(bytes).expect("results are rendered from text")
}

impl Match {
    /// Small matches share an allocation, which is split off `buffer`.
    pub(crate) fn new(
        item: &mut Rendered<'_>,
        columns: &Arc<[Column]>,
        buffer: &mut BytesMut,
        limit: usize,
    ) -> Result<Match> {
        if item.len() > limit as u64 {
            let message = format!("one match takes {} bytes", item.len());
            return Err(Error::new(ErrorKind::Limit, message).with_help("raise the memory limit, or use a Printer"));
        }
        let size = item.cells.len() + item.len() as usize;
        if buffer.capacity() < size {
            buffer.reserve(size.max(4096));
        }
        buffer.extend_from_slice(item.cells);
        let cells = buffer.split().freeze();
        item.read(|piece| {
            buffer.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(Match {
            kind: item.kind,
            extent: item.extent,
            xml: buffer.split().freeze(),
            cells,
            columns: columns.clone(),
        })
    }

    /// What it is.
    pub fn kind(&self) -> MatchKind {
        match self.kind {
            Kind::Document => MatchKind::Document,
            Kind::Element => MatchKind::Element,
            Kind::Attribute => MatchKind::Attribute,
            Kind::Text => MatchKind::Text,
            Kind::Comment => MatchKind::Comment,
            Kind::Instruction => MatchKind::Instruction,
            Kind::String => MatchKind::String,
            Kind::Number => MatchKind::Number,
            Kind::True | Kind::False => MatchKind::Boolean,
        }
    }

    /// In UTF-8: an element as XML that stands alone; an attribute, text or an atomic value as plain text.
    pub fn xml(&self) -> &Bytes {
        &self.xml
    }

    /// The string value.
    pub fn text(&self) -> Cow<'_, str> {
        let xml = utf8(&self.xml);
        match self.kind {
            Kind::Document | Kind::Element => Cow::Owned(text_of(xml)),
            Kind::Comment => Cow::Borrowed(&xml["<!--".len()..xml.len() - "-->".len()]),
            Kind::Instruction => {
                Cow::Borrowed(xml[..xml.len() - "?>".len()].split_once(' ').map_or("", |(_, data)| data))
            }
            _ => Cow::Borrowed(xml),
        }
    }

    /// The values of a [field](crate::Options::field), as strings; none if it is missing or there is no such field.
    pub fn field(&self, name: &str) -> Vec<&str> {
        self.fields().find(|(column, _)| *column == name).map(|(_, values)| values).unwrap_or_default()
    }

    /// Every field's name and values, in the order in which they were added.
    pub fn fields(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        let values = cells::read(&self.cells).map(|values| values.map(|(_, text)| utf8(text)).collect());
        self.columns.iter().map(|column| &*column.name).zip(values)
    }

    /// Where a node starts in the input, counted in UTF-8 bytes; an attribute starts with the space before it.
    ///
    /// `None` for atomic values, constructed nodes, other documents and xml-rs events.
    pub fn offset(&self) -> Option<u64> {
        (self.extent != Extent::NONE && self.extent.end > 0).then_some(self.extent.start)
    }
}
