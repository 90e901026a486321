//! The vector loop over ordinary content.
//!
//! It takes text, built-in references, CDATA, end tags, and start tags whose names are all in the name table. It never
//! reports a fault and never adds to the table: whatever it is unsure of, it leaves to the general reader.
//!
//! Little is checked byte by byte. The survey has vouched for the characters. A name is valid because it is in the
//! table. Attributes are distinct because their marks are. In text that nobody wants, the common references are
//! recognised a whole vector at a time and never visited.

use super::Scanner;
use crate::sax::chars::{floor_boundary, is_space};
use crate::sax::names::{Entry, HEAD, Head, Key, Role};
use crate::sax::reference::built_in;
use crate::sax::simd::{Job, Kernel, WINDOW, Window, window};
use crate::sax::tag::{Form, Origin, Slot};
use crate::sax::{Handler, Interest, StartTag};

/// The longest name that the loop takes.
const LONGEST_NAME: usize = 192;

impl Scanner {
    /// Reads ordinary tokens from `at` on, and returns where they end.
    #[inline]
    pub(super) fn run_fast<H: Handler>(&mut self, text: &str, at: usize, handler: &mut H) -> usize {
        match self.level {
            Some(level) if text.len() - at >= WINDOW => level.run(Content { scanner: self, text, at, handler }),
            _ => at,
        }
    }
}

struct Content<'a, H> {
    scanner: &'a mut Scanner,
    text: &'a str,
    at: usize,
    handler: &'a mut H,
}

impl<H: Handler> Job for Content<'_, H> {
    type Output = usize;

    #[inline(always)]
    fn run<K: Kernel>(self, k: K) -> usize {
        let Content { scanner, text, at, handler } = self;
        let base = scanner.here.offset;
        Loop { k, scanner, text, base, handler }.run(at)
    }
}

struct Loop<'a, K, H> {
    k: K,
    scanner: &'a mut Scanner,
    text: &'a str,
    base: u64,
    handler: &'a mut H,
}

impl<'a, K: Kernel, H: Handler> Loop<'a, K, H> {
    #[inline(always)]
    fn run(mut self, mut at: usize) -> usize {
        let bytes = self.text.as_bytes();
        loop {
            let reached = if self.scanner.open.depth() == 0 {
                self.between_roots(at)
            } else if self.scanner.interest == Interest::Everything {
                self.wanted_text(at)
            } else {
                self.unwanted_text(at)
            };
            at = match reached {
                Ok(markup) => markup,
                Err(stop) => return stop,
            };
            let Some(tag) = window(bytes, at) else { return at };
            let next = match tag[1] {
                b'/' => self.end_tag(tag, at),
                b'!' => self.cdata(tag, at),
                _ => self.start_tag(tag, at),
            };
            match next {
                Some(next) => at = next,
                None => return at,
            }
        }
    }

    /// Like the two below: `Ok` at a `<`, or `Err` where the general reader must go on.
    #[inline(always)]
    fn between_roots(&mut self, at: usize) -> Result<usize, usize> {
        if !self.scanner.takes_more_roots() {
            return Err(at);
        }
        self.scanner.interest = self.handler.top_level();
        let next = crate::sax::chars::skip_space(self.text, at);
        if self.text.as_bytes().get(next) == Some(&b'<') { Ok(next) } else { Err(at) }
    }

    #[inline(always)]
    fn unwanted_text(&mut self, start: usize) -> Result<usize, usize> {
        let (k, bytes) = (self.k, self.text.as_bytes());
        let mut at = start;
        if let Some(window) = window(bytes, at) {
            let vector = k.load(window, 0);
            let stops = k.mask(k.or(angles(k, vector), k.equal(vector, b'&')));
            let lane = stops.trailing_zeros() as usize;
            if window[lane] == b'<' && stops != 0 {
                return Ok(at + lane);
            }
        }
        loop {
            let Some(window) = window(bytes, at) else { return Err(self.retreat(start, at)) };
            let stops = k.mask(k.or(angles(k, k.load(window, 0)), rare_references(k, window)));
            if stops == 0 {
                at += K::WIDTH;
                continue;
            }
            at += stops.trailing_zeros() as usize;
            match bytes[at] {
                b'<' => return Ok(at),
                b'&' => at += built_in(&bytes[at..]).ok_or(at)?.1,
                _ if bytes[..at].ends_with(b"]]") => return Err(start.max(at - 2)),
                _ => at += 1,
            }
        }
    }

    /// A place between `start` and `at` where the general reader can take over text that has been checked up to `at`.
    #[inline(always)]
    fn retreat(&self, start: usize, at: usize) -> usize {
        // Landing inside a checked reference is harmless, but it must see the brackets of a `]]>`.
        if at - start <= 2 * WINDOW { start } else { floor_boundary(self.text, at - 2) }
    }

    #[inline(always)]
    fn wanted_text(&mut self, mut start: usize) -> Result<usize, usize> {
        let (k, bytes) = (self.k, self.text.as_bytes());
        // The piece starts at `start`, its span at `from`: earlier by one after the CR of a CR LF.
        let (mut from, mut at) = (start, start);
        loop {
            let Some(window) = window(bytes, at) else {
                let end = self.retreat(start, at);
                self.piece(from, start, end);
                return Err(if end == start { from } else { end });
            };
            let vector = k.load(window, 0);
            let stops = k.mask(k.or(angles(k, vector), k.or(k.equal(vector, b'&'), k.equal(vector, b'\r'))));
            if stops == 0 {
                at += K::WIDTH;
                continue;
            }
            let lane = stops.trailing_zeros() as usize;
            at += lane;
            if window[lane] == b'>' {
                if bytes[..at].ends_with(b"]]") {
                    return Err(from);
                }
                at += 1;
                continue;
            }
            self.piece(from, start, at);
            match window[lane] {
                b'<' => return Ok(at),
                b'&' => {
                    let (c, len) = built_in(&bytes[at..]).ok_or(at)?;
                    self.handler.text(c.encode_utf8(&mut [0; 4]), Origin::Stream(self.base).span(at, at + len));
                    at += len;
                    (from, start) = (at, at);
                }
                _ if window[lane + 1] == b'\n' => (from, start, at) = (at, at + 1, at + 2),
                _ => return Err(at),
            }
        }
    }

    #[inline(always)]
    fn piece(&mut self, from: usize, start: usize, end: usize) {
        if start < end {
            self.handler.text(&self.text[start..end], Origin::Stream(self.base).span(from, end));
        }
    }

    /// A whole CDATA section that needs no normalising.
    #[inline(always)]
    fn cdata(&mut self, tag: &Window, at: usize) -> Option<usize> {
        const OPENER: &[u8] = b"<![CDATA[";
        if !tag.starts_with(OPENER) || self.scanner.open.depth() == 0 {
            return None;
        }
        let (k, start) = (self.k, at + OPENER.len());
        let wanted = self.scanner.interest == Interest::Everything;
        let mut end = start;
        loop {
            let window = window(self.text.as_bytes(), end)?;
            let vector = k.load(window, 0);
            let closers = k.and(k.equal(vector, b']'), k.and(is(k, window, 1, b']'), is(k, window, 2, b'>')));
            let stops = k.mask(k.or(closers, k.equal(vector, if wanted { b'\r' } else { 0 })));
            if stops != 0 {
                let lane = stops.trailing_zeros() as usize;
                end += lane;
                if window[lane] != b']' {
                    return None;
                }
                break;
            }
            end += K::WIDTH;
        }
        if wanted {
            self.piece(start, start, end);
        }
        Some(end + "]]>".len())
    }

    #[inline(always)]
    fn end_tag(&mut self, tag: &Window, at: usize) -> Option<usize> {
        let len = self.scanner.open.top()?.len as usize;
        let end = at + len + "</>".len();
        let (b'>', name) = self.text.as_bytes().get(at + 2..end)?.split_last()? else { return None };
        let open = self.scanner.open.pop(head(&tag[2..], len)?, name)?;
        if self.scanner.interest != Interest::Skip {
            self.handler.end(Origin::Stream(self.base).span(at, end));
        }
        self.scanner.leave(open);
        Some(end)
    }

    #[inline(always)]
    fn start_tag(&mut self, tag: &Window, at: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let (head, name) = self.name(tag, at, Role::Element)?;
        let entry = self.entry(head, name, Role::Element)?;
        if entry.declared || self.scanner.open.depth() >= self.scanner.options.max_depth {
            return None;
        }
        let meaning = entry.meaning;
        let name_end = at + 1 + name.len();
        self.scanner.attributes.slots.clear();
        let (end, is_empty) = if bytes[name_end] == b'>' { (name_end + 1, false) } else { self.attributes(name_end)? };

        let scanner = &mut *self.scanner;
        let (origin, inherited) = (Origin::Stream(self.base), scanner.namespaces.len());
        let inner = if scanner.interest == Interest::Skip {
            Interest::Skip
        } else {
            let (attributes, namespaces) = (&scanner.attributes, &scanner.namespaces);
            let (text, bounds) = (self.text, [at, name_end, end]);
            self.handler.start(&StartTag { text, origin, bounds, meaning, attributes, namespaces, inherited })
        };
        if !is_empty {
            scanner.open.push(head, name, inherited, scanner.interest);
            scanner.interest = inner;
        } else if inner != Interest::Skip {
            self.handler.end(origin.span(end, end));
        }
        Some(end)
    }

    /// What may be a name, starting one byte into `first`, which is the window at `at`.
    #[inline(always)]
    fn name(&self, first: &Window, at: usize, role: Role) -> Option<(Head, &'a [u8])> {
        let (k, bytes) = (self.k, self.text.as_bytes());
        let (mut current, mut len) = (first, 0);
        loop {
            let vector = k.load(current, 1);
            let closers = match role {
                Role::Element => k.or(k.equal(vector, b'>'), k.equal(vector, b'/')),
                Role::Attribute => k.equal(vector, b'='),
            };
            let stops = k.mask(k.or(k.at_most(vector, b' '), closers));
            if stops != 0 {
                len += stops.trailing_zeros() as usize;
                return Some((head(&first[1..], len)?, bytes.get(at + 1..at + 1 + len)?));
            }
            len += K::WIDTH;
            current = window(bytes, at + len).filter(|_| len < LONGEST_NAME)?;
        }
    }

    #[inline(always)]
    fn entry(&self, head: Head, name: &[u8], role: Role) -> Option<&Entry> {
        self.scanner.names.get(Key::new(head, name, role, self.scanner.namespaces.scope()))
    }

    /// Reads from the end of an element's name to the end of its tag. Also says whether the element is empty.
    #[inline(always)]
    fn attributes(&mut self, mut at: usize) -> Option<(usize, bool)> {
        let bytes = self.text.as_bytes();
        let (mut marks, mut from) = (0, at);
        loop {
            let window = window(bytes, at)?;
            match *window {
                [b'>', ..] => return Some((at + 1, false)),
                [b'/', b'>', ..] => return Some((at + 2, true)),
                [first, ..] if first != b' ' && !is_space(first) => return None,
                [_, ..=b'>', ..] => {
                    at += 1;
                    if !is_space(window[1]) && window[1] != b'/' && window[1] != b'>' {
                        return None;
                    }
                    continue;
                }
                _ => {}
            }
            let (head, name) = self.name(window, at, Role::Attribute)?;
            let entry = self.entry(head, name, Role::Attribute)?;
            if marks & entry.mark != 0 {
                return None;
            }
            marks |= entry.mark;
            let meaning = entry.meaning;
            let name_end = at + 1 + name.len();
            let (start, quote) = match *bytes.get(name_end..name_end + 2)? {
                [b'=', quote @ (b'"' | b'\'')] => (name_end + 2, quote),
                _ => spaced_opening(self.text, name_end)?,
            };
            let (close, form) = self.value(start, quote)?;
            if self.scanner.interest != Interest::Skip {
                let (name, value) = ([at as u32 + 1, name_end as u32], [start as u32, close as u32]);
                let whole = [from as u32, close as u32 + 1];
                self.scanner.attributes.slots.push(Slot { meaning, name, value, whole, form });
            }
            at = close + 1;
            from = at;
        }
    }

    /// Finds the closing quote of the value that starts at `at`.
    #[inline(always)]
    fn value(&self, mut at: usize, quote: u8) -> Option<(usize, Form)> {
        let (k, bytes) = (self.k, self.text.as_bytes());
        loop {
            let window = window(bytes, at)?;
            let vector = k.load(window, 0);
            let special = k.or(k.or(k.equal(vector, b'<'), k.equal(vector, b'&')), k.at_most(vector, b'\r'));
            let stops = k.mask(k.or(k.equal(vector, quote), special));
            if stops != 0 {
                let lane = stops.trailing_zeros() as usize;
                at += lane;
                if window[lane] == quote {
                    return Some((at, Form::Plain));
                }
                break;
            }
            at += K::WIDTH;
        }
        loop {
            let window = window(bytes, at)?;
            let vector = k.load(window, 0);
            let stops = k.mask(k.or(k.or(k.equal(vector, quote), k.equal(vector, b'<')), rare_references(k, window)));
            if stops == 0 {
                at += K::WIDTH;
                continue;
            }
            at += stops.trailing_zeros() as usize;
            match bytes[at] {
                b'<' => return None,
                b'&' => at += built_in(&bytes[at..])?.1,
                _ => return Some((at, Form::Escaped)),
            }
        }
    }
}

#[inline(always)]
fn head(bytes: &[u8], len: usize) -> Option<Head> {
    Some(Head::within(bytes.first_chunk::<HEAD>()?, len))
}

/// `Eq` with white space in it, and a quote. Returns where the value starts.
#[inline]
fn spaced_opening(text: &str, at: usize) -> Option<(usize, u8)> {
    use crate::sax::chars::skip_space;
    let equals = skip_space(text, at);
    let open = skip_space(text, equals + 1);
    let quote = *text.as_bytes().get(open)?;
    (text.as_bytes()[equals] == b'=' && matches!(quote, b'"' | b'\'')).then_some((open + 1, quote))
}

/// `<` and `>`, which differ in one bit.
#[inline(always)]
fn angles<K: Kernel>(k: K, vector: K::Bytes) -> K::Flags {
    k.equal(k.with_bits(vector, b'<' ^ b'>'), b'>')
}

/// The lanes that have `byte` so far ahead of them.
#[inline(always)]
fn is<K: Kernel>(k: K, window: &Window, ahead: usize, byte: u8) -> K::Flags {
    k.equal(k.load(window, ahead), byte)
}

/// Each `&` that does not start `&lt;`, `&gt;`, `&amp;` or `&quot;`.
#[inline(always)]
fn rare_references<K: Kernel>(k: K, w: &Window) -> K::Flags {
    let angle = k.and(k.or(is(k, w, 1, b'l'), is(k, w, 1, b'g')), k.and(is(k, w, 2, b't'), is(k, w, 3, b';')));
    let amp = k.and(k.and(is(k, w, 1, b'a'), is(k, w, 2, b'm')), k.and(is(k, w, 3, b'p'), is(k, w, 4, b';')));
    let quo = k.and(k.and(is(k, w, 1, b'q'), is(k, w, 2, b'u')), is(k, w, 3, b'o'));
    let quot = k.and(quo, k.and(is(k, w, 4, b't'), is(k, w, 5, b';')));
    k.unless(is(k, w, 0, b'&'), k.or(angle, k.or(amp, quot)))
}
