//! Finds the line of a record for which the query failed, though a pipe cannot be read again.

use crate::error::Position;

/// Knows the piece of input in hand, and the places of the elements that were open when earlier pieces ended.
#[derive(Debug, Default)]
pub(super) struct Locator {
    open: Vec<Position>,
}

/// Where `bytes` end if they start at `from`.
fn after(from: Position, bytes: &[u8]) -> Position {
    let line_start = memchr::memrchr(b'\n', bytes).map(|at| at + 1);
    let line = &bytes[line_start.unwrap_or(0)..];
    let characters = line.iter().filter(|&&byte| byte & 0xC0 != 0x80).count() as u64;
    Position {
        line: from.line + memchr::memchr_iter(b'\n', bytes).count() as u64,
        column: line_start.map_or(from.column, |_| 1) + characters,
        offset: from.offset + bytes.len() as u64,
    }
}

impl Locator {
    pub(super) fn locate(&self, offset: u64, (start, piece): (Position, &[u8])) -> Option<Position> {
        match offset.checked_sub(start.offset) {
            Some(within) => piece.get(..within as usize).map(|before| after(start, before)),
            None => self.open.iter().copied().find(|known| known.offset == offset),
        }
    }

    /// Notes the places of the open elements, which come in order, before the piece is gone.
    pub(super) fn remember(&mut self, open: impl Iterator<Item = u64>, (mut start, mut piece): (Position, &[u8])) {
        let mut known = std::mem::take(&mut self.open).into_iter().peekable();
        for offset in open {
            while known.next_if(|known| known.offset < offset).is_some() {}
            if let Some((before, rest)) =
                offset.checked_sub(start.offset).and_then(|at| piece.split_at_checked(at as usize))
            {
                (start, piece) = (after(start, before), rest);
                self.open.push(start);
            } else {
                self.open.extend(known.next_if(|known| known.offset == offset));
            }
        }
    }
}
