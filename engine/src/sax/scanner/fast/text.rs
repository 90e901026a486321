//! Text and CDATA, in the fast loop. An error is where the general reader must go on.

use super::state::{Loop, Place, first};
use crate::sax::chars::floor_boundary;
use crate::sax::reference::built_in;
use crate::sax::simd::{Block, Kernel, WIDE, find};
use crate::sax::{Handler, Interest};

impl<N: Kernel, W: Kernel, H: Handler> Loop<'_, N, W, H> {
    /// How far the text before a mark can be taken. The general reader must see the brackets of a
    /// `]]>`; landing inside a checked reference is harmless.
    #[inline(always)]
    fn safe_end(&self, Place { text, stop }: Place) -> usize {
        match self.text.as_bytes().get(stop) {
            Some(b'<' | b'&') => stop,
            _ => floor_boundary(self.text, stop.saturating_sub(2)).max(text),
        }
    }

    /// Deals with a mark that starts no tag or lies too near the end, once the text before it has
    /// been passed on. Returns where text goes on.
    #[inline(always)]
    pub(super) fn stop_in_text(&mut self, place: Place) -> Result<usize, usize> {
        let stop = place.stop;
        let rest = &self.text.as_bytes()[stop..];
        if rest.first() != Some(&b'&') {
            return Err(self.safe_end(place));
        }
        let (c, len) = built_in(rest).ok_or(stop)?;
        if self.scanner.interest == Interest::Everything {
            self.character(c, stop, len);
        }
        Ok(stop + len)
    }

    /// Passes on the text before a mark, as far as it can be taken.
    #[inline(always)]
    pub(super) fn wanted_text(&mut self, place: Place) -> Result<(), usize> {
        let bytes = self.text.as_bytes();
        let end = self.safe_end(place);
        // The piece starts at `start`, its span at `from`: earlier by one after the CR of a CR LF.
        let mut from = place.text;
        let mut start = from;
        while start < end {
            let escape = find(&bytes[start..end], |it| it.is(b'&') | it.is(b'\r'));
            let at = escape.map_or(end, |length| start + length);
            if start < at {
                let span = self.span(from, at);
                self.handler.text(&self.text[start..at], span);
            }
            (from, start) = match bytes[at..end] {
                [] => (at, at),
                [b'\r', b'\n', ..] => (at, at + 1),
                [b'\r', ..] => return Err(at),
                _ => {
                    let (c, len) = built_in(&bytes[at..end]).ok_or(at)?;
                    self.character(c, at, len);
                    (at + len, at + len)
                }
            };
        }
        Ok(())
    }

    #[inline(always)]
    fn character(&mut self, c: char, at: usize, len: usize) {
        let span = self.span(at, at + len);
        self.handler.text(c.encode_utf8(&mut [0; 4]), span);
    }

    /// A whole CDATA section that needs no normalising.
    #[inline(always)]
    pub(super) fn cdata(&mut self, tag: &Block, at: usize) -> Option<Place> {
        const OPENER: &[u8] = b"<![CDATA[";
        if !tag.starts_with(OPENER) || self.scanner.open.depth() == 0 {
            return None;
        }
        let k = self.wide;
        let start = at + OPENER.len();
        let wanted = self.scanner.interest == Interest::Everything;
        let mut end = start;
        loop {
            let block = self.blocks.at(end)?;
            let returns = k.has(block, 0, &[if wanted { b'\r' } else { 0 }]);
            if let Some(lane) = first(k.mask(k.or(k.has(block, 0, b"]]>"), returns))) {
                end += lane;
                if block[lane] != b']' {
                    return None;
                }
                break;
            }
            end += WIDE;
        }
        match start < end {
            true => self.handler.cdata(self.base + at as u64),
            false => self.handler.irregular(self.base + at as u64),
        }
        if wanted && start < end {
            let span = self.span(start, end);
            self.handler.text(&self.text[start..end], span);
        }
        Some(self.place(end + "]]>".len()))
    }
}
