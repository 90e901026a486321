//! The loop over ordinary content, from one mark of the survey to the next.
//!
//! It takes text, built-in references, CDATA, end tags, and start tags whose lexemes are all in the
//! name table. It never reports a fault and never adds to the table: whatever it is unsure of, it
//! leaves to the general reader.
//!
//! Little is checked byte by byte. The survey has vouched for all between two marks, so text that
//! nobody wants is never visited. A name and its punctuation are valid because they are in the
//! table. Attributes are distinct because they have been seen together before.

mod attributes;
mod shapes;
mod state;
mod tags;
mod text;

use std::convert::Infallible;
use std::mem;

use memchr::memrchr;

pub(super) use shapes::{MOST_ATTRIBUTES, Shapes};
use state::{Loop, Place};

use super::Scanner;
use super::phase::Phase;
use crate::sax::chars::skip_space;
use crate::sax::marks::{Marked, Marks};
use crate::sax::simd::{BLOCK_LEN, Blocks, Job, Kernel, rarely};
use crate::sax::survey::mark;
use crate::sax::{Handler, Interest};

impl Scanner {
    /// Reads ordinary tokens from `at` on, and returns where they end. Only a short text may come
    /// without marks.
    #[inline]
    pub(super) fn run_fast<H: Handler>(
        &mut self,
        text: &str,
        marked: Option<Marked<'_>>,
        at: usize,
        handler: &mut H,
    ) -> usize {
        if self.open.depth() > 0 || self.takes_more_roots() {
            return self.run_from(text, marked, at, handler);
        }
        let before = (self.phase, self.evidence);
        let is_start_tag = matches!(text.as_bytes()[at..], [b'<', b'A'..=u8::MAX, ..]);
        if !is_start_tag || self.phase == Phase::Body || self.enter_body(at).is_err() {
            return at;
        }
        self.first_root = Some(self.here.offset + at as u64);
        let end = self.run_from(text, marked, at, handler);
        self.first_root = None;
        if end == at {
            (self.phase, self.evidence) = before;
        }
        end
    }

    #[inline]
    fn run_from<H: Handler>(
        &mut self,
        text: &str,
        marked: Option<Marked<'_>>,
        mut at: usize,
        handler: &mut H,
    ) -> usize {
        let (Some(level), base) = (self.level, self.here.offset) else {
            return at;
        };
        let mut token_end = text.len();
        if let Some(Marked { whole, from, marks }) = marked.filter(|_| text.len() - at >= BLOCK_LEN)
        {
            let job = FastRun {
                scanner: self,
                text: whole,
                marks,
                base: base - from as u64,
                at: from + at,
                handler,
            };
            at = level.run(job) - from;
            token_end = marks.stops().next(whole.len().min(from + at + 1)) - from;
        }
        // The loop stops a block short of the end, which is much of a small message. Padding that
        // no token can run into takes it on to the last `>`.
        if text.len() - token_end < BLOCK_LEN
            && let Some(last) =
                memrchr(b'>', &text.as_bytes()[at..]).filter(|&last| last < LONGEST_PADDED)
        {
            const PADDING: &str = match str::from_utf8(&[b'<'; BLOCK_LEN]) {
                Ok(padding) => padding,
                Err(_) => unreachable!(),
            };
            handler.irregular(base + at as u64);
            let (mut padded, mut marks) = mem::take(&mut self.padded);
            padded.clear();
            padded.push_str(&text[at..=at + last]);
            padded.push_str(PADDING);
            mark(level, &padded, &mut marks);
            at += level.run(FastRun {
                scanner: self,
                text: &padded,
                marks: &marks,
                base: base + at as u64,
                at: 0,
                handler,
            });
            self.padded = (padded, marks);
        }
        at
    }
}

const LONGEST_PADDED: usize = 16 << 10;

struct FastRun<'a, H> {
    scanner: &'a mut Scanner,
    text: &'a str,
    marks: &'a Marks,
    base: u64,
    at: usize,
    handler: &'a mut H,
}

impl<H: Handler> Job for FastRun<'_, H> {
    type Output = usize;

    #[inline(always)]
    fn run<N: Kernel, W: Kernel>(self, narrow: N, wide: W) -> usize {
        let Err(stop) = Loop {
            narrow,
            wide,
            scanner: self.scanner,
            text: self.text,
            blocks: Blocks::of(self.text.as_bytes()),
            stops: self.marks.stops(),
            quotes: self.marks.quotes(),
            base: self.base,
            handler: self.handler,
        }
        .run(self.at);
        stop
    }
}

impl<N: Kernel, W: Kernel, H: Handler> Loop<'_, N, W, H> {
    #[inline(always)]
    fn run(mut self, at: usize) -> Result<Infallible, usize> {
        let mut place = self.place(at);
        loop {
            let Place { text, stop } = place;
            if self.scanner.open.depth() <= self.scanner.floor && self.is_top_level(stop) {
                self.between_roots(place)?;
            } else if self.scanner.interest == Interest::Everything && text < stop {
                self.wanted_text(place)?;
            }
            let Some(tag) = self.blocks.at(stop).filter(|tag| tag[0] == b'<') else {
                rarely();
                let next = self.stop_in_text(place)?;
                place = self.place(next);
                continue;
            };
            place = match tag[1] {
                b'/' => self.end_tag(tag, stop).ok_or(stop)?,
                b'!' => self.cdata(tag, stop).ok_or(stop)?,
                _ => self.element(tag, stop)?,
            };
        }
    }

    /// Notes the start tag at a mark, if there is one and children are being noted.
    #[inline(always)]
    fn is_top_level(&mut self, stop: usize) -> bool {
        rarely();
        let depth = self.scanner.open.depth();
        if let Some(children) = &mut self.scanner.children
            && let Some(tag) = self.text[stop..].strip_prefix('<')
        {
            children.add_tag(tag, depth, self.base + stop as u64);
        }
        depth == 0
    }

    #[inline(always)]
    fn between_roots(&mut self, Place { text, stop }: Place) -> Result<(), usize> {
        // White space here is no content.
        let would_be_copied = text < stop && self.handler.is_copying();
        let is_markup = skip_space(self.text, text) == stop && self.text[stop..].starts_with('<');
        let is_first = self.scanner.first_root == Some(self.base + stop as u64);
        if !(is_first || self.scanner.takes_more_roots()) || would_be_copied || !is_markup {
            return Err(text);
        }
        self.scanner.interest = self.handler.top_level();
        Ok(())
    }
}
