//! The vector loop over ordinary content.
//!
//! It takes text, built-in references, CDATA, end tags, and start tags whose lexemes are all in the name table. It
//! never reports a fault and never adds to the table: whatever it is unsure of, it leaves to the general reader.
//!
//! Little is checked byte by byte. The survey has vouched for the characters. A name and its punctuation are valid
//! because they are in the table. Attributes are distinct because their prints are. In text that nobody wants, the
//! common references are recognised a whole vector at a time and never visited.

mod attributes;
mod tags;
mod text;

use std::convert::Infallible;
use std::mem;

use memchr::memrchr;

pub(super) use attributes::{MOST_ATTRIBUTES, Shapes};
use tags::Element;

use super::Scanner;
use crate::sax::Handler;
use crate::sax::chars::skip_space;
use crate::sax::simd::{Job, Kernel, WINDOW, Windows};
use crate::sax::tag::Origin;

impl Scanner {
    /// Reads ordinary tokens from `at` on, and returns where they end.
    #[inline]
    pub(super) fn run_fast<H: Handler>(&mut self, text: &str, mut at: usize, handler: &mut H) -> usize {
        let (Some(level), base) = (self.level, self.here.offset) else { return at };
        if self.open.depth() == 0 && !self.takes_more_roots() {
            return at;
        }
        if text.len() - at >= WINDOW {
            at = level.run(Content { scanner: self, text, base, at, handler });
        }
        // The loop stops a window short of the end, which is much of a small message. Padding that no token can run
        // into takes it on to the last `>`.
        if text.len() - at < 2 * WINDOW
            && let Some(last) = memrchr(b'>', &text.as_bytes()[at..])
        {
            const PADDING: &str = match str::from_utf8(&[b'<'; WINDOW]) {
                Ok(padding) => padding,
                Err(_) => unreachable!(),
            };
            let mut padded = mem::take(&mut self.padded);
            padded.clear();
            padded.push_str(&text[at..=at + last]);
            padded.push_str(PADDING);
            at += level.run(Content { scanner: self, text: &padded, base: base + at as u64, at: 0, handler });
            self.padded = padded;
        }
        at
    }
}

struct Content<'a, H> {
    scanner: &'a mut Scanner,
    text: &'a str,
    base: u64,
    at: usize,
    handler: &'a mut H,
}

impl<H: Handler> Job for Content<'_, H> {
    type Output = usize;

    #[inline(always)]
    fn run<N: Kernel, W: Kernel>(self, narrow: N, wide: W) -> usize {
        let Content { scanner, text, base, at, handler } = self;
        let (windows, origin) = (Windows::of(text.as_bytes()), Origin::Stream(base));
        let Err(stop) = Loop { narrow, wide, scanner, text, windows, origin, handler }.run(at);
        stop
    }
}

struct Loop<'a, N, W, H> {
    narrow: N,
    wide: W,
    scanner: &'a mut Scanner,
    text: &'a str,
    windows: Windows<'a>,
    origin: Origin,
    handler: &'a mut H,
}

/// How far some text reached: `Ok` at a `<`, or `Err` where the general reader must go on.
type Reached = Result<usize, usize>;

impl<N: Kernel, W: Kernel, H: Handler> Loop<'_, N, W, H> {
    #[inline(always)]
    fn run(mut self, mut at: usize) -> Result<Infallible, usize> {
        loop {
            at = match self.scanner.open.depth() {
                0 => self.between_roots(at)?,
                _ => self.text(self.narrow, at, self.scanner.interest)?,
            };
            at = loop {
                let tag = self.windows.at(at).ok_or(at)?;
                if tag[1] == b'/' {
                    break self.end_tag(tag, at).ok_or(at)?;
                } else if tag[1] == b'!' {
                    break self.cdata(tag, at).ok_or(at)?;
                }
                match self.element(tag, at)? {
                    Element::Closed(end) => break end,
                    Element::Open(markup) => at = markup,
                }
            };
        }
    }

    #[inline(always)]
    fn between_roots(&mut self, at: usize) -> Reached {
        if !self.scanner.takes_more_roots() {
            return Err(at);
        }
        self.scanner.interest = self.handler.top_level();
        let next = skip_space(self.text, at);
        if self.text.as_bytes().get(next) == Some(&b'<') { Ok(next) } else { Err(at) }
    }
}

/// The first lane of a mask, if it has any.
#[inline(always)]
fn first(mask: u64) -> Option<usize> {
    (mask != 0).then_some(mask.trailing_zeros() as usize)
}
