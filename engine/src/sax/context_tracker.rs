//! Follows an input to give its [`Context`] at any place between tokens.

use std::ops::Range;

use memchr::memmem;

use super::context::Context;
use super::{Handler, Interest, Name, ParserOptions, Source, StartTag, Symbol};
use crate::error::{Position, Result};

/// Of a longer prolog, nothing is kept.
const LONGEST_PROLOG: usize = 16 << 20;

pub(crate) struct ContextTracker {
    source: Source,
    tags: OpenTags,
}

enum OpenTag {
    InWindow(Range<u64>),
    Copied(String),
}

#[derive(Default)]
struct OpenTags {
    /// The latest input.
    window: Vec<u8>,
    window_from: u64,
    open: Vec<OpenTag>,
    /// Where the last top-level element ended.
    outside_from: u64,
    prolog: String,
}

impl ContextTracker {
    pub(crate) fn new(options: &ParserOptions) -> ContextTracker {
        ContextTracker {
            source: Source::new(options),
            tags: OpenTags::default(),
        }
    }

    /// For a new tracker.
    pub(crate) fn resume(&mut self, context: &Context, position: Position) -> Result<()> {
        self.source.begin_context();
        self.feed(context.text().as_bytes())?;
        self.source.end_context(context, position);
        self.source.begin_recovery(context);
        self.tags.prolog.clone_from(&context.prolog);
        self.tags.go_to(position.offset);
        Ok(())
    }

    pub(crate) fn feed(&mut self, bytes: &[u8]) -> Result<()> {
        self.source.feed(bytes, &mut self.tags)?;
        self.tags.forget_before(self.source.token_start());
        Ok(())
    }

    /// Goes on after whole elements that are not read, if it can.
    pub(crate) fn skip_to(&mut self, position: Position) -> bool {
        let has_skipped = self.source.skip_to(position);
        if has_skipped {
            self.tags.go_to(position.offset);
        }
        has_skipped
    }

    /// Whether the encoding is another than UTF-8, with more than one byte for some characters.
    pub(crate) fn has_wide_characters(&self) -> bool {
        self.source
            .transcoded_from()
            .is_some_and(|it| !it.is_one_byte())
    }

    /// Whether it leads into the source's state is for the caller to check: the prolog is a guess.
    pub(crate) fn context(&self, record: &[u8]) -> Option<Context> {
        let tags = &self.tags;
        let start_tags = tags.open.iter().map(|tag| match tag {
            OpenTag::Copied(text) => Some(text.clone()),
            OpenTag::InWindow(_) => None,
        });
        let latest = tags
            .open
            .is_empty()
            .then(|| tags.prolog_before(self.source.token_start()));
        Some(Context {
            prolog: latest.flatten().unwrap_or_else(|| tags.prolog.clone()),
            start_tags: start_tags.collect::<Option<_>>()?,
            is_in_prolog: self.source.is_in_prolog(),
            decoding: self.source.decoding()?,
            record: String::from_utf8_lossy(record).into(),
        })
    }
}

impl OpenTags {
    fn go_to(&mut self, offset: u64) {
        self.window.clear();
        self.window_from = offset;
        self.outside_from = offset;
    }

    fn get(&self, span: Range<u64>) -> Option<&[u8]> {
        let start = span.start.checked_sub(self.window_from)? as usize;
        self.window
            .get(start..span.end.checked_sub(self.window_from)? as usize)
    }

    /// What lies between the last top-level element and `end`, if that begins a document.
    fn prolog_before(&self, end: u64) -> Option<String> {
        let between = self.get(self.outside_from..end)?;
        let mut openers = ["\u{FEFF}", "<?xml", "<!DOCTYPE"].into_iter();
        let begins = openers.any(|opener| memmem::find(between, opener.as_bytes()).is_some());
        begins.then(|| String::from_utf8_lossy(between).into())
    }

    fn forget_before(&mut self, token_start: u64) {
        for index in (0..self.open.len()).rev() {
            let OpenTag::InWindow(span) = &self.open[index] else {
                break;
            };
            let text = String::from_utf8_lossy(self.get(span.clone()).unwrap_or_default());
            self.open[index] = OpenTag::Copied(text.into());
        }
        let from = match self.open.is_empty() && self.window.len() <= LONGEST_PROLOG {
            true => self.outside_from,
            false => token_start,
        };
        let forgotten = self
            .window
            .len()
            .min(from.saturating_sub(self.window_from) as usize);
        self.window.drain(..forgotten);
        self.window_from += forgotten as u64;
    }
}

impl Handler for OpenTags {
    fn symbol(&mut self, _: Name<'_>) -> Symbol {
        Symbol { class: 0, name: 0 }
    }

    fn top_level(&self) -> Interest {
        Interest::Elements
    }

    #[inline(always)]
    fn ignores_leaf(&self, _: Symbol) -> bool {
        !self.open.is_empty()
    }

    #[inline(always)]
    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        if self.open.is_empty()
            && let Some(prolog) = self.prolog_before(tag.span().start)
        {
            self.prolog = prolog;
        }
        self.open.push(OpenTag::InWindow(tag.span()));
        Interest::Elements
    }

    #[inline(always)]
    fn end(&mut self, span: Range<u64>) {
        self.open.pop();
        self.outside_from = span.end;
    }

    fn text(&mut self, _: &str, _: Range<u64>) {}

    fn comment(&mut self, _: &str, _: Option<Range<u64>>) {}

    fn instruction(&mut self, _: &str, _: &str, _: Option<Range<u64>>) {}

    fn input(&mut self, utf8: &[u8]) {
        self.window.extend_from_slice(utf8);
    }
}
