//! Tags, in the fast loop.

use super::attributes::{AttributeReader, TagRest};
use super::state::{Loop, Place, first};
use crate::sax::marks::Bits;
use crate::sax::names::NameInfo;
use crate::sax::open::HEAD;
use crate::sax::reference::built_in;
use crate::sax::simd::{Block, Kernel, NARROW, rarely};
use crate::sax::tag::TextOrigin;
use crate::sax::{Handler, Interest, StartTag};

impl<'a, N: Kernel, W: Kernel, H: Handler> Loop<'a, N, W, H> {
    #[inline(always)]
    pub(super) fn end_tag(&mut self, tag: &Block, at: usize) -> Option<Place> {
        let open = &mut self.scanner.open;
        let top = open.top()?;
        let len = top.len as usize;
        let outer = top.outer;
        let bindings = top.bindings;
        if len > HEAD {
            rarely();
            open.pop_named(tag.get(2..3 + len)?.strip_suffix(b">")?)?;
            // With so long a name, `<a></a>` is not seen as one.
            self.handler.irregular(self.base + at as u64);
        } else if self.narrow.common_prefix(tag, 2, &top.head, 0) >= len && tag[2 + len] == b'>' {
            open.pop_short();
        } else {
            return None;
        }
        let end = at + len + "</>".len();
        if self.scanner.interest != Interest::Skip {
            self.handler.end(self.span(at, end));
        }
        self.scanner.leave(outer, bindings);
        Some(self.after_end_tag(at, end))
    }

    /// The search starts inside the tag, which has no marks, so as not to wait for its length.
    #[inline(always)]
    fn after_end_tag(&self, start: usize, end: usize) -> Place {
        let stop = self.stops.next(start + 1);
        Place { text: end, stop }
    }

    /// A start tag; and the whole element if it has only text, as most do. Those never go on the
    /// stack.
    #[inline(always)]
    pub(super) fn element(&mut self, mut tag: &'a Block, mut at: usize) -> Result<Place, usize> {
        let narrow = self.narrow;
        let blocks = self.blocks;
        let scanner = &mut *self.scanner;
        let names = &scanner.names;
        let scope = scanner.namespaces.scope();
        let outer = scanner.interest;
        if scanner.open.depth() >= scanner.options.max_depth {
            return Err(at);
        }
        let may_go_on = outer != Interest::Everything && scanner.open.depth() > scanner.floor;
        // This loop passes over a row of leaves that nobody wants.
        let (name_end, name, rest, stop, is_leaf) = loop {
            let name_end = match first(name_ends(narrow, tag, 0)) {
                Some(lane) => lane,
                None => {
                    rarely();
                    NARROW + first(name_ends(narrow, tag, NARROW)).ok_or(at)?
                }
            };
            let mut stop = self.stops.next(at + 1);
            let next = if tag[name_end] == b'>' {
                let name = names.find(narrow, tag, name_end + 1, scope).ok_or(at)?;
                let rest = TagRest::bare(at + name_end + 1);
                if !is_closed(narrow, blocks.at(stop), tag, name_end) {
                    break (name_end, name, rest, stop, false);
                } else if stop == rest.end || !(may_go_on && is_ignored(self.handler, outer, name))
                {
                    break (name_end, name, rest, stop, true);
                }
                Place {
                    text: stop + name_end + 2,
                    stop: self.stops.next(stop + 1),
                }
            } else {
                // The attributes wait for the name, and such elements often come in runs.
                let last = &mut scanner.last_name;
                let name = names
                    .find_again(narrow, tag, name_end + 1, scope, last)
                    .ok_or(at)?;
                let reader = AttributeReader {
                    narrow,
                    text: self.text,
                    blocks,
                    quotes: self.quotes,
                    names,
                    scope,
                };
                let rest = reader
                    .read(at + name_end, name.id, &mut scanner.shapes)
                    .ok_or(at)?;
                if stop < rest.end {
                    stop = pass_stops_in_values(self.text, self.stops, stop, rest.end).ok_or(at)?;
                }
                if !rest.is_regular {
                    self.handler.irregular(self.base + at as u64);
                }
                if rest.is_empty {
                    if !(may_go_on && is_ignored(self.handler, outer, name)) {
                        break (name_end, name, rest, stop, true);
                    }
                    Place {
                        text: rest.end,
                        stop,
                    }
                } else if !is_closed(narrow, blocks.at(stop), tag, name_end) {
                    break (name_end, name, rest, stop, false);
                } else if stop == rest.end || !(may_go_on && is_ignored(self.handler, outer, name))
                {
                    break (name_end, name, rest, stop, true);
                } else {
                    Place {
                        text: stop + name_end + 2,
                        stop: self.stops.next(stop + 1),
                    }
                }
            };
            match blocks.at(next.stop) {
                Some(block @ [b'<', b':'..=u8::MAX, ..]) => (tag, at) = (block, next.stop),
                _ => return Ok(next),
            }
        };

        let len = name_end.wrapping_sub(1);
        let content = Place {
            text: rest.end,
            stop,
        };
        let end_tag = if rest.is_empty {
            [rest.end; 2]
        } else {
            [stop, stop + len + "</>".len()]
        };
        if is_leaf && stop == rest.end && !rest.is_empty {
            rarely();
            self.handler.irregular(self.base + at as u64);
        }
        let inner = if outer == Interest::Skip {
            Interest::Skip
        } else {
            self.handler.start(&StartTag {
                text: self.text,
                origin: TextOrigin::Stream(self.base),
                bounds: [at, at + name_end, rest.end],
                leaf: is_leaf.then_some(end_tag),
                meaning: name.meaning,
                slots: &scanner.shapes.slots,
                uses: &scanner.shapes.uses[..rest.attributes],
                spare: "",
                namespaces: &scanner.namespaces,
                inherited: scanner.namespaces.len(),
            })
        };
        if !is_leaf || inner == Interest::Everything && !rest.is_empty {
            scanner
                .open
                .push(&tag[1..], len, scanner.namespaces.len(), outer);
            scanner.interest = inner;
            return Ok(content);
        }
        if inner != Interest::Skip {
            self.handler.end(self.span(end_tag[0], end_tag[1]));
        }
        if rest.is_empty {
            return Ok(content);
        }
        Ok(self.after_end_tag(stop, end_tag[1]))
    }
}

/// Whether `end` is the end tag for `start`, whose name ends at this offset.
#[inline(always)]
fn is_closed<K: Kernel>(k: K, end: Option<&Block>, start: &Block, name_end: usize) -> bool {
    let Some(end) = end else { return false };
    let len = name_end.wrapping_sub(1);
    end.starts_with(b"</")
        && k.common_prefix(end, 2, start, 1) >= len
        && end.get(2 + len) == Some(&b'>')
}

/// For a leaf.
#[inline(always)]
fn is_ignored(handler: &impl Handler, outer: Interest, name: &NameInfo) -> bool {
    outer == Interest::Skip || handler.ignores_leaf(name.meaning.symbol)
}

/// Checks the marks in a tag from `stop` on, and returns the first after its end.
#[cold]
fn pass_stops_in_values(text: &str, stops: Bits<'_>, mut stop: usize, end: usize) -> Option<usize> {
    while stop < end {
        match &text.as_bytes()[stop..] {
            [b']', ..] => {}
            rest @ [b'&', ..] => _ = built_in(rest)?,
            _ => return None,
        }
        stop = stops.next(stop + 1);
    }
    Some(stop)
}

#[inline(always)]
fn name_ends<K: Kernel>(k: K, tag: &Block, offset: usize) -> u64 {
    let vector = k.load(tag, offset);
    k.mask(k.or(
        k.at_most(vector, b' '),
        k.or(k.equal(vector, b'>'), k.equal(vector, b'/')),
    ))
}
