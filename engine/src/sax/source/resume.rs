//! Entering an input in its middle, as threads and ranges do.

use super::Source;
use crate::error::Position;
use crate::mode::Mode;
use crate::sax::context::{Context, Decoding};
use crate::sax::encoding::{Decoder, Evidence, MislabelCheck, Widths};
use crate::sax::recover::{Recovery, is_unsuspected};
use crate::sax::scanner::Checkpoint;
use crate::sax::{Advance, Children, Encoding, Interest, ParserKind};

/// All that decides how the bytes after a cut are read.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SourceState {
    scanner: Checkpoint,
    decoding: Decoding,
}

impl Source {
    /// `None` if a token or a character may be half read, or recovery holds something.
    pub(crate) fn state(&self) -> Option<SourceState> {
        let is_at_rest = self.recovery.as_ref().is_none_or(|it| it.holds_nothing());
        Some(SourceState {
            scanner: self
                .scanner
                .checkpoint()
                .filter(|_| self.is_settled() && is_at_rest)?,
            decoding: self.decoding()?,
        })
    }

    /// Enters the state of any source with the same options, at that position in the stream.
    pub(crate) fn resume(&mut self, state: &SourceState, position: Position) {
        self.scanner.resume(&state.scanner, position);
        self.restart_at(position.offset);
        self.sniffed = true;
        self.decode_as(state.decoding);
    }

    /// Whether [`Source::advance`] is allowed: no token is half read, and recovery expects a record.
    pub(crate) fn may_advance(&self) -> bool {
        let is_idle = self.recovery.as_ref().is_none_or(|it| it.is_idle());
        is_idle && self.is_settled() && self.scanner.is_between_tokens()
    }

    /// What has been read since [`Source::resume`].
    pub(crate) fn progress(&self) -> Advance {
        self.scanner.progress(self.resumed_at)
    }

    /// Accounts for a stretch that another source has scanned from this state back to this state.
    pub(crate) fn advance(&mut self, by: &Advance) {
        self.scanner.advance(by);
        if let Some(recovery) = &mut self.recovery {
            recovery.advance(by, &self.scanner);
        }
    }

    /// How much the scanner has been given, after decoding and recovery.
    pub(crate) fn stream_offset(&self) -> u64 {
        self.scanner.position().offset
    }

    /// Those of the encoding that is in force.
    pub(crate) fn widths(&self) -> Widths {
        let widths = |it: &Decoder| Widths::of(it.encoding, self.options.mode);
        self.decoder.as_ref().map(widths).unwrap_or_default()
    }

    /// Whether it must see bytes above ASCII itself, to tell a wrong label.
    pub(crate) fn checks_label(&self) -> bool {
        self.mislabel_check.is_some()
    }

    /// Whether the content of the innermost open element raises no events.
    pub(crate) fn is_skipping(&self) -> bool {
        self.scanner.interest() == Some(Interest::Skip)
    }

    /// Whether a value may have come from a DTD without a reference to show it.
    pub(crate) fn has_had_attribute_lists(&self) -> bool {
        self.scanner.has_had_attribute_lists
    }

    /// Notes the children of the innermost open element, until the next [`Source::resume`].
    pub(crate) fn watch_children(&mut self) {
        self.scanner.watch_children();
    }

    /// The children in the stretch that has been watched, unless recovery would look closer at it.
    pub(crate) fn unsuspected_children(&mut self, stretch: &[u8]) -> Option<Children> {
        let children = self.scanner.take_children()?;
        is_unsuspected(stretch, children.depth == 0).then_some(children)
    }

    /// If it [may advance](Source::may_advance): whether recovery would pass on these children and learn nothing from them.
    pub(crate) fn would_pass_on(&self, children: &Children) -> bool {
        let mut recovery = self.recovery.iter();
        recovery.all(|recovery| recovery.is_familiar_with(children))
    }

    fn is_settled(&self) -> bool {
        self.options.parser == ParserKind::Native
            && self.sniffed
            && self.held.is_empty()
            && self.failure.is_none()
    }

    /// `None` if the decoder may hold a part of a character.
    pub(crate) fn decoding(&self) -> Option<Decoding> {
        let Some(decoder) = &self.decoder else {
            return Some(Decoding::Fixed(Encoding::UTF_8));
        };
        match &self.mislabel_check {
            _ if !decoder.encoding.is_one_byte() => None,
            Some(check) if check.is_in_run() => None,
            Some(check) if check.declared == Encoding::Ascii => Some(Decoding::AsciiOrUtf8),
            _ => Some(Decoding::Fixed(decoder.encoding)),
        }
    }

    /// For a new source, which is then fed the text of a context.
    pub(crate) fn begin_context(&mut self) {
        self.sniffed = true;
        self.is_in_context = true;
        self.recovery = None;
        if self.options.encoding.is_some() {
            self.scanner.evidence = Evidence::Overridden;
        }
    }

    /// The input goes on at this position, which is not before the end of the context's text.
    pub(crate) fn end_context(&mut self, context: &Context, position: Position) {
        self.is_in_context = false;
        if !context.is_in_prolog && self.scanner.is_between_documents() {
            self.scanner.abandon_document();
        }
        self.scanner.jump_to(position);
        self.decode_as(context.decoding);
    }

    fn decode_as(&mut self, decoding: Decoding) {
        let encoding = match decoding {
            Decoding::Fixed(encoding) => encoding,
            Decoding::AsciiOrUtf8 => {
                self.mislabel_check = MislabelCheck::new(Encoding::Ascii)
                    .filter(|_| self.options.mode == Mode::Lenient);
                Encoding::Ascii
            }
        };
        self.switch_to(encoding);
    }

    /// Starts recovery, if the options ask for it, once the state of this context has been entered.
    pub(crate) fn begin_recovery(&mut self, context: &Context) {
        if self.options.recover {
            let mut recovery = Recovery::new(&self.options, Some(self.level));
            recovery.resume(&self.scanner, context);
            self.recovery = Some(recovery.into());
        }
    }

    /// Goes on after whole elements that are not read, unless a token is half read. Recovery must be off.
    pub(crate) fn skip_to(&mut self, position: Position) -> bool {
        let may_skip = self.is_settled()
            && self.scanner.is_between_tokens()
            && self.token_start() <= position.offset;
        if may_skip {
            self.scanner.jump_to(position);
        }
        may_skip
    }

    /// Where the token starts that is half read, or else the next.
    pub(in crate::sax) fn token_start(&self) -> u64 {
        self.scanner.token_start()
    }

    pub(in crate::sax) fn is_in_prolog(&self) -> bool {
        self.scanner.is_in_prolog()
    }
}
