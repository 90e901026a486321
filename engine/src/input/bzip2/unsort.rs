//! Undoes the Burrows-Wheeler transform.
//!
//! The text is a chain through a table of megabytes, and each step misses the cache. So the chain
//! is cut at evenly spaced rows, and many of its parts are followed side by side.

use std::ops::Range;

const LANES: usize = 16;
/// The distance between the rows at which parts start.
const SPACING: usize = 512;

/// Its buffers serve for block after block.
#[derive(Default)]
pub(super) struct Unsorter {
    /// For each row of the sorted rotations: the row that starts a byte later, and its own first
    /// byte in the lowest bits.
    rows: Vec<u32>,
    /// What the lanes have read, each in a share of its own.
    read: Vec<u8>,
    parts: Vec<Part>,
}

#[derive(Clone, Default)]
struct Part {
    read: Range<usize>,
    next: usize,
}

#[derive(Clone, Copy)]
struct Lane {
    row: usize,
    part: usize,
    /// Where its next byte goes.
    at: usize,
}

impl Unsorter {
    /// Replaces the last column of the sorted rotations with the one in the row `origin`. It gives
    /// up if the parts are very uneven.
    pub(super) fn unsort(&mut self, column: &mut Vec<u8>, origin: usize) -> Option<()> {
        let length = Some(column.len()).filter(|&length| origin < length)?;
        self.link(column);
        self.follow(origin % SPACING)?;
        column.clear();
        // The chain of a text that repeats itself comes round more than once.
        let mut part = origin / SPACING;
        while column.len() < length {
            let Part { read, next } = self.parts[part].clone();
            column.extend_from_slice(&self.read[read]);
            part = next;
        }
        column.truncate(length);
        Some(())
    }

    fn link(&mut self, column: &[u8]) {
        let mut starts = [0; 256];
        column
            .iter()
            .for_each(|&byte| starts[usize::from(byte)] += 1);
        let mut before = 0;
        for start in &mut starts {
            before += std::mem::replace(start, before);
        }
        self.rows.resize(column.len(), 0);
        for (&byte, row) in column.iter().zip(0u32..) {
            let start = &mut starts[usize::from(byte)];
            self.rows[*start] = row << 8 | u32::from(byte);
            *start += 1;
        }
    }

    /// Reads all parts. The first starts at the row `first`.
    fn follow(&mut self, first: usize) -> Option<()> {
        let Unsorter { rows, read, parts } = self;
        let share = 2 * rows.len() / LANES + 33 * SPACING + 64;
        read.resize(share * LANES, 0);
        parts.resize((rows.len() - first).div_ceil(SPACING), Part::default());
        let mut waiting = 0..parts.len();
        let mut begin = |parts: &mut [Part], at| {
            let part = waiting.next()?;
            parts[part].read.start = at;
            let row = part * SPACING + first;
            Some(Lane { row, part, at })
        };
        let mut lanes: Vec<Lane> = (0..LANES)
            .map_while(|lane| begin(parts, lane * share))
            .collect();
        for _ in 0..share {
            lanes.retain_mut(|lane| {
                let entry = rows[lane.row];
                read[lane.at] = entry as u8;
                lane.at += 1;
                lane.row = (entry >> 8) as usize;
                if lane.row % SPACING != first {
                    return true;
                }
                parts[lane.part].read.end = lane.at;
                parts[lane.part].next = lane.row / SPACING;
                begin(parts, lane.at).map(|next| *lane = next).is_some()
            });
            if lanes.is_empty() {
                return Some(());
            }
        }
        None
    }
}
