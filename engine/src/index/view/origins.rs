//! The map from positions in a view to those in its file.

use std::sync::Arc;

use crate::error::{Position, Result};
use crate::index::pages::{PageReader, PageRef, damaged};
use crate::saved::{SavedReader, SavedWriter};

/// Few, since sorted results ask for them in no order.
pub(super) const JOINTS_IN_PAGE: usize = if cfg!(test) { 4 } else { 512 };

/// A place at which the view goes on after a stretch that is left out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Joint {
    pub view: Position,
    pub file: Position,
}

impl Joint {
    /// For a position between this joint and the next.
    fn in_file(self, position: Position) -> Position {
        let lines = position.line.saturating_sub(self.view.line);
        let columns = position.column.saturating_sub(self.view.column);
        Position {
            offset: self
                .file
                .offset
                .saturating_add(position.offset - self.view.offset),
            line: self.file.line.saturating_add(lines),
            column: if lines == 0 {
                self.file.column.saturating_add(columns)
            } else {
                position.column
            },
        }
    }
}

pub(super) fn page_of(joints: &[Joint]) -> Vec<u8> {
    let mut page = SavedWriter::new("");
    let mut before = [Position::START; 2];
    for joint in joints {
        for (position, before) in [joint.view, joint.file].into_iter().zip(&mut before) {
            page.varint(position.offset - before.offset);
            page.varint(position.line - before.line);
            // On a long line the columns would all differ, and not compress.
            let first = if position.line == before.line {
                before.column
            } else {
                0
            };
            page.varint(position.column - first);
            *before = position;
        }
    }
    page.finish()
}

fn read_page(input: &mut SavedReader<'_>, joints: &mut Vec<Joint>) -> Option<()> {
    let mut last = [Position::START; 2];
    while !input.is_empty() {
        for position in &mut last {
            let bytes = input.varint()?;
            let lines = input.varint()?;
            let first = if lines == 0 { position.column } else { 0 };
            *position = Position {
                offset: position.offset.checked_add(bytes)?,
                line: position.line.checked_add(lines)?,
                column: first.checked_add(input.varint()?)?,
            };
        }
        let [view, file] = last;
        joints.push(Joint { view, file });
    }
    Some(())
}

/// Keeps the last page, since results mostly come in order.
pub(crate) struct Origins {
    file: Arc<PageReader>,
    /// Each with the offset in the view of its first joint.
    pages: Vec<(u64, PageRef)>,
    joints: Vec<Joint>,
    /// The offsets that those are for.
    covered: std::ops::Range<u64>,
}

impl Origins {
    pub(super) fn new(file: Arc<PageReader>, pages: Vec<(u64, PageRef)>) -> Origins {
        Origins {
            file,
            pages,
            joints: Vec::new(),
            covered: 0..0,
        }
    }

    pub(crate) fn in_file(&mut self, position: Position) -> Result<Position> {
        let offset = position.offset;
        if !self.covered.contains(&offset) {
            self.load(offset)?;
        }
        let after = self.joints.partition_point(|it| it.view.offset <= offset);
        let joint = self.joints[..after]
            .last()
            .filter(|it| it.view.offset <= offset);
        Ok(joint.ok_or_else(damaged)?.in_file(position))
    }

    fn load(&mut self, offset: u64) -> Result<()> {
        let after = self.pages.partition_point(|(first, _)| *first <= offset);
        let (first, page) = self.pages[..after].last().ok_or_else(damaged)?;
        self.covered = 0..0;
        self.joints.clear();
        self.file
            .parse(page, |input| read_page(input, &mut self.joints))?;
        self.covered = *first..self.pages.get(after).map_or(u64::MAX, |next| next.0);
        Ok(())
    }
}
