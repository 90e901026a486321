//! Tags, in the fast loop. Each function returns where its token ends, or `None` having changed nothing that matters.

use super::{Loop, first, rarely};
use crate::sax::chars::skip_space;
use crate::sax::names::Label;
use crate::sax::open::HEAD;
use crate::sax::simd::{Kernel, NARROW, Window};
use crate::sax::tag::{Form, Slot};
use crate::sax::{Handler, Interest, StartTag};

/// A tag with more attributes is left to the general reader.
pub(in crate::sax::scanner) const MOST_ATTRIBUTES: usize = 64;

impl<N: Kernel, W: Kernel, H: Handler> Loop<'_, N, W, H> {
    #[inline(always)]
    pub(super) fn end_tag(&mut self, tag: &Window, at: usize) -> Option<usize> {
        let (k, open) = (self.narrow, &mut self.scanner.open);
        let top = open.top()?;
        let (len, outer, bindings) = (top.len as usize, top.outer, top.bindings);
        if len <= HEAD {
            let agreeing = k.mask(k.same(k.load(tag, 2), k.load(&top.head, 0)));
            if (agreeing.trailing_ones() as usize) < len || tag[2 + len] != b'>' {
                return None;
            }
            open.pop_short();
        } else {
            rarely();
            open.pop_named(tag.get(2..3 + len)?.strip_suffix(b">")?)?;
        }
        let end = at + len + "</>".len();
        if self.scanner.interest != Interest::Skip {
            self.handler.end(self.origin.span(at, end));
        }
        self.scanner.leave(outer, bindings);
        Some(end)
    }

    #[inline(always)]
    pub(super) fn start_tag(&mut self, tag: &Window, at: usize) -> Option<usize> {
        let k = self.narrow;
        let name_end = match first(name_ends(k, tag, 0)) {
            Some(lane) => lane,
            None => {
                rarely();
                NARROW + first(name_ends(k, tag, NARROW))?
            }
        };
        if tag[1] == b'!' {
            return None;
        }
        let label = self.label(tag, name_end + 1)?;
        if label.is_declared || self.scanner.open.depth() >= self.scanner.options.max_depth {
            return None;
        }
        let meaning = label.meaning;
        self.scanner.attributes.slots.clear();
        let (end, is_empty) =
            if tag[name_end] == b'>' { (at + name_end + 1, false) } else { self.attributes(at + name_end)? };

        let scanner = &mut *self.scanner;
        let (origin, inherited, outer) = (self.origin, scanner.namespaces.len(), scanner.interest);
        let inner = if outer == Interest::Skip {
            Interest::Skip
        } else {
            let (attributes, namespaces) = (&scanner.attributes, &scanner.namespaces);
            let (text, bounds) = (self.text, [at, at + name_end, end]);
            self.handler.start(&StartTag { text, origin, bounds, meaning, attributes, namespaces, inherited })
        };
        if !is_empty {
            scanner.open.push(&tag[1..], name_end.wrapping_sub(1), inherited, outer);
            scanner.interest = inner;
        } else if inner != Interest::Skip {
            self.handler.end(origin.span(end, end));
        }
        Some(end)
    }

    #[inline(always)]
    fn label(&self, window: &Window, len: usize) -> Option<&Label> {
        self.scanner.names.find(self.narrow, window, len, self.scanner.namespaces.scope())
    }

    /// Reads from the end of an element's name to the end of its tag. Also says whether the element is empty.
    #[inline(always)]
    fn attributes(&mut self, mut at: usize) -> Option<(usize, bool)> {
        let k = self.narrow;
        // A bit for each print so far, so that most prints need not be compared with any.
        let (mut seen, mut count) = (0u64, 0);
        loop {
            let window = self.windows.at(at)?;
            if window[0] > b' ' || window[1] == b'/' {
                return self.tag_end(at);
            }
            let quotes = match first(k.mask(k.either(k.load(window, 0), b'"', b'\''))) {
                Some(lane) => Some(lane),
                None => {
                    rarely();
                    first(k.mask(k.either(k.load(window, NARROW), b'"', b'\''))).map(|lane| NARROW + lane)
                }
            };
            let Some(open) = quotes else { return self.tag_end(at) };
            let Some(&Label { meaning, print, name, .. }) = self.label(window, open + 1) else {
                return self.tag_end(at);
            };

            let (bit, prints) = (1u64.wrapping_shl(print), &mut self.scanner.prints);
            if count >= MOST_ATTRIBUTES || (seen & bit != 0 && is_among(print, &prints[..count])) {
                return None;
            }
            prints[count] = print;
            (seen, count) = (seen | bit, count + 1);

            let (start, vector) = (at + open + 1, k.load(window, open + 1));
            let stops = k.or(k.either(vector, b'"', b'&'), k.or(k.equal(vector, b'<'), k.at_most(vector, b'\r')));
            let (close, form) = match first(k.mask(stops)) {
                Some(lane) if window[open + 1 + lane] == window[open] => (start + lane, Form::Plain),
                _ => self.value(start, window[open])?,
            };
            if self.scanner.interest != Interest::Skip {
                let name = [at as u32 + u32::from(name[0]), at as u32 + u32::from(name[1])];
                let (value, whole) = ([start as u32, close as u32], [at as u32, close as u32 + 1]);
                self.scanner.attributes.slots.push(Slot { meaning, name, value, whole, form });
            }
            at = close + 1;
        }
    }

    /// `S? '/'? '>'`
    #[inline(always)]
    fn tag_end(&self, at: usize) -> Option<(usize, bool)> {
        match self.windows.at(at)? {
            [b'>', ..] => Some((at + 1, false)),
            [b'/', b'>', ..] => Some((at + 2, true)),
            [b' ', b'/', b'>', ..] => Some((at + 3, true)),
            _ => spaced_tag_end(self.text, at),
        }
    }
}

#[cold]
fn spaced_tag_end(text: &str, at: usize) -> Option<(usize, bool)> {
    let at = skip_space(text, at);
    match text.as_bytes()[at..] {
        [b'>', ..] => Some((at + 1, false)),
        [b'/', b'>', ..] => Some((at + 2, true)),
        _ => None,
    }
}

#[cold]
#[inline(never)]
fn is_among(print: u32, prints: &[u32]) -> bool {
    prints.contains(&print)
}

#[inline(always)]
fn name_ends<K: Kernel>(k: K, tag: &Window, offset: usize) -> u64 {
    let vector = k.load(tag, offset);
    k.mask(k.or(k.at_most(vector, b' '), k.or(k.equal(vector, b'>'), k.equal(vector, b'/'))))
}
