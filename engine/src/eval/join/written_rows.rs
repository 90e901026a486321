//! The XML that has been written for the rows of a join's source.

use std::ops::Range;

pub(in crate::eval) enum Written {
    Unasked,
    /// A row may give another element each time.
    Varying,
    Kept(Box<WrittenRows>),
}

/// Nothing is kept until some row has come twice, since in most joins none does.
pub(in crate::eval) struct WrittenRows {
    row_count: usize,
    /// For each row that has come, its part of `xml`, which is empty if none was kept.
    rows: Vec<Option<Range<u32>>>,
    xml: Vec<u8>,
    has_repeats: bool,
}

impl WrittenRows {
    pub(super) fn new(row_count: usize) -> WrittenRows {
        WrittenRows {
            row_count,
            rows: Vec::new(),
            xml: Vec::new(),
            has_repeats: false,
        }
    }

    #[inline]
    pub(super) fn get(&self, row: usize) -> Option<&[u8]> {
        let Range { start, end } = *self.rows.get(row)?.as_ref()?;
        Some(&self.xml[start as usize..end as usize]).filter(|xml| !xml.is_empty())
    }

    /// Notes that a row has been written, as `xml` if that is at hand. In all, no more than `room`
    /// bytes are kept.
    pub(super) fn add(&mut self, row: usize, xml: Option<&[u8]>, room: usize) {
        let room = room.min(u32::MAX as usize);
        if self.rows.is_empty() && self.row_count * size_of::<Option<Range<u32>>>() <= room {
            self.rows = vec![None; self.row_count];
        }
        let xml = xml.filter(|xml| self.bytes() + xml.len() <= room);
        let Some(kept) = self.rows.get_mut(row) else {
            return;
        };
        self.has_repeats |= kept.is_some();
        let start = self.xml.len() as u32;
        if let Some(xml) = xml.filter(|_| self.has_repeats) {
            self.xml.extend_from_slice(xml);
        }
        *kept = Some(start..self.xml.len() as u32);
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.rows) + self.xml.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_kept_from_the_first_repeat_on_while_there_is_room() {
        let mut written = WrittenRows::new(3);
        let room = 3 * size_of::<Option<Range<u32>>>() + 8;
        written.add(0, Some(b"<a/>"), room);
        assert_eq!(written.get(0), None);
        for (row, xml) in [b"<a/>", b"<b/>", b"<c/>"].into_iter().enumerate() {
            written.add(row, Some(xml), room);
        }
        let kept = [0, 1, 2].map(|row| written.get(row));
        assert_eq!(kept, [Some(&b"<a/>"[..]), Some(b"<b/>"), None]);
        assert_eq!(written.bytes(), room);
    }
}
