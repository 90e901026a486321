//! The push-style entry: bytes in any encoding, cut anywhere.

mod resume;

use std::mem;

use memchr::memchr2_iter;

pub(crate) use resume::SourceState;

use super::chars::is_space;
use super::encoding::{Decoder, Evidence, MislabelCheck, Next, SNIFFED, Sniffed, sniff};
use super::fault::DROP_STRICT;
use super::locate::with_excerpt;
use super::marks::Marks;
use super::recover::{Downstream, Recovery};
use super::scanner::Scanner;
use super::simd::Level;
use super::survey::{Stop, survey};
use super::{Encoding, Handler, LineIndex, ParserOptions};
use crate::error::{Error, ErrorKind, Note, NoteKind, Position, Result};
use crate::mode::Mode;

/// Input is surveyed and then scanned in blocks that stay in the processor's cache between the two.
const BLOCK: usize = 128 << 10;
const TRANSCODED_BLOCK: usize = 16 << 10;

/// The native source of events.
pub(crate) struct Source {
    options: ParserOptions,
    level: Level,
    scanner: Scanner,
    recovery: Option<Box<Recovery>>,
    /// Whether the first bytes have shown what kind of input this is.
    sniffed: bool,
    /// `None` while the input is UTF-8.
    decoder: Option<Decoder>,
    mislabel_check: Option<MislabelCheck>,
    transcoded_from: Option<Encoding>,
    decoded: String,
    marks: Marks,
    /// The first bytes before sniffing; after it, the start of a UTF-8 character that a slice has
    /// cut.
    held: Vec<u8>,
    after_question_mark: bool,
    /// The length of the next block.
    reach: usize,
    resumed_at: u64,
    /// The text of a [`Context`](super::Context) is UTF-8, whatever it declares.
    is_in_context: bool,
    failure: Option<Error>,
}

impl Source {
    pub(crate) fn new(options: &ParserOptions) -> Self {
        Self::with_level(options, Some(Level::chosen()))
    }

    /// One that stops at the first fault, whatever the options say.
    pub(crate) fn without_recovery(options: &ParserOptions) -> Self {
        let options = ParserOptions {
            recover: false,
            ..options.clone()
        };
        Self::new(&options)
    }

    /// Without a level, the scanner's fast loop is off.
    pub(super) fn with_level(options: &ParserOptions, level: Option<Level>) -> Self {
        Self {
            options: options.clone(),
            level: level.unwrap_or(Level::Portable),
            scanner: Scanner::new(options, level),
            recovery: options
                .recover
                .then(|| Box::new(Recovery::new(options, level))),
            sniffed: false,
            decoder: None,
            mislabel_check: None,
            transcoded_from: None,
            decoded: String::new(),
            marks: Marks::default(),
            held: Vec::new(),
            after_question_mark: false,
            reach: BLOCK,
            resumed_at: 0,
            is_in_context: false,
            failure: None,
        }
    }

    /// Raises every event that these bytes complete, then reports the first fault if there is one.
    /// After a fault, each call gives that fault again.
    pub(crate) fn feed<H: Handler>(&mut self, bytes: &[u8], handler: &mut H) -> Result<()> {
        self.unless_failed(|source| source.take(bytes, handler))
    }

    /// The input has ended.
    pub(crate) fn finish<H: Handler>(&mut self, handler: &mut H) -> Result<()> {
        self.unless_failed(|source| {
            if !source.sniffed {
                let sniffed = sniff(&source.held, true)?;
                source.settle_encoding(sniffed, handler)?;
            }
            if source
                .mislabel_check
                .as_ref()
                .is_some_and(MislabelCheck::is_in_run)
            {
                source.take_run(handler)?;
            }
            if source.decoder.is_some() {
                source.transcode(&[], true, handler)?;
            } else if !source.held.is_empty() {
                let held = mem::take(&mut source.held);
                source.flaw(Stop::Unfinished, "", &held, handler)?;
            }
            match &mut source.recovery {
                Some(recovery) => recovery.finish(&mut Downstream {
                    scanner: &mut source.scanner,
                    handler,
                }),
                None => source.scanner.finish(),
            }
        })
    }

    fn unless_failed(&mut self, action: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        action(self).inspect_err(|error| self.failure = Some(error.clone()))
    }

    fn take<H: Handler>(&mut self, mut bytes: &[u8], handler: &mut H) -> Result<()> {
        if !self.sniffed {
            let sniffed = if self.held.is_empty() {
                sniff(bytes, false)?
            } else {
                Sniffed::Unknown
            };
            if sniffed == Sniffed::Unknown {
                let head;
                (head, bytes) = bytes.split_at(bytes.len().min(SNIFFED - self.held.len()));
                self.held.extend_from_slice(head);
            }
            match if self.held.is_empty() {
                sniffed
            } else {
                sniff(&self.held, false)?
            } {
                Sniffed::Unknown => return Ok(()),
                sniffed => self.settle_encoding(sniffed, handler)?,
            }
        }
        while !bytes.is_empty() {
            if self.decoder.is_some() && bytes[0] == 0xEF {
                self.expect_utf8_mark();
            }
            // A stretch must end after `?>`, also when a slice has ended between the two.
            let next = if self.after_question_mark && bytes[0] == b'>' {
                &bytes[..1]
            } else {
                bytes
            };
            let read = match self.decoder {
                None if self.held.is_empty() => self.take_utf8(next, handler)?,
                None => self.complete_character(next[0], handler)?,
                Some(_) => self.take_encoded(next, handler)?,
            };
            self.after_question_mark = bytes[..read].ends_with(b"?");
            bytes = &bytes[read..];
            if let Some(encoding) = self
                .scanner
                .switch_to
                .take()
                .filter(|_| !self.is_in_context)
            {
                self.switch_to(encoding);
                self.mislabel_check =
                    MislabelCheck::new(encoding).filter(|_| self.options.mode == Mode::Lenient);
            }
        }
        Ok(())
    }

    fn settle_encoding<H: Handler>(&mut self, sniffed: Sniffed, handler: &mut H) -> Result<()> {
        self.sniffed = true;
        match (self.options.encoding, sniffed) {
            // A label such as `utf-16` does not say which byte comes first.
            (Some(named), Sniffed::Wide(wide)) if named.is_wide() => self.switch_to(wide),
            (Some(named), _) => self.switch_to(named),
            (None, Sniffed::Wide(wide))
                if !wide.is_utf16() && self.options.mode == Mode::Strict =>
            {
                let error = Error::new(ErrorKind::Input, format!("the input is {wide}"));
                return Err(error.with_help(DROP_STRICT).at(Position::START));
            }
            (None, Sniffed::Wide(wide)) => {
                self.scanner.evidence = Evidence::Wide(wide);
                self.switch_to(wide);
            }
            (None, _) => {}
        }
        if self.options.encoding.is_some() {
            self.scanner.evidence = Evidence::Overridden;
        }
        let head = mem::take(&mut self.held);
        self.take(&head, handler)
    }

    fn switch_to(&mut self, encoding: Encoding) {
        self.decoder = Decoder::new(encoding, self.options.mode);
        if self.decoder.is_some() {
            self.transcoded_from = Some(encoding);
        }
    }

    /// Between documents, 0xEF can only be the start of a UTF-8 byte-order mark.
    fn expect_utf8_mark(&mut self) {
        let holds_nothing = self
            .recovery
            .as_ref()
            .is_none_or(|recovery| recovery.buffered() == 0);
        let holds_nothing = holds_nothing
            && !self
                .mislabel_check
                .as_ref()
                .is_some_and(MislabelCheck::is_in_run);
        if holds_nothing
            && self.scanner.evidence == Evidence::Ascii
            && self.scanner.is_between_documents()
        {
            self.decoder = None;
        }
    }

    /// Takes one stretch of UTF-8 and whatever flaw ends it. Returns how many bytes that is.
    fn take_utf8<H: Handler>(&mut self, bytes: &[u8], handler: &mut H) -> Result<usize> {
        let block = &bytes[..bytes.len().min(self.reach)];
        let (text, stop) = self.take_stretch(block, handler)?;
        // The survey overshoots a flaw beyond ASCII, so it must go in short steps where those are
        // many.
        self.reach = if matches!(stop, Stop::Malformed(_) | Stop::Forbidden('\u{80}'..)) {
            128
        } else {
            BLOCK.min(self.reach * 2)
        };
        let rest = &block[text.len()..];
        let flawed = match stop {
            Stop::Pause => 0,
            Stop::Unfinished => {
                self.held.extend_from_slice(rest);
                rest.len()
            }
            _ => self.flaw(stop, text, rest, handler)?,
        };
        Ok(text.len() + flawed)
    }

    /// Adds a byte to the held start of a character. Returns 0 if it does not belong there.
    fn complete_character<H: Handler>(&mut self, byte: u8, handler: &mut H) -> Result<usize> {
        let mut character = [byte; 4];
        let held = self.held.len();
        character[..held].copy_from_slice(&self.held);
        self.held.clear();
        Ok(self
            .take_utf8(&character[..=held], handler)?
            .saturating_sub(held))
    }

    /// Takes bytes that are not UTF-8 by their label. Returns how many.
    fn take_encoded<H: Handler>(&mut self, bytes: &[u8], handler: &mut H) -> Result<usize> {
        let block = &bytes[..bytes.len().min(TRANSCODED_BLOCK)];
        match self
            .mislabel_check
            .as_mut()
            .map(|check| check.next(&block[..next_joint(block)]))
        {
            None => self.transcode(block, false, handler),
            Some(Next::Ascii(len)) => self.transcode(&block[..len], false, handler),
            Some(Next::Held(len)) => Ok(len),
            Some(Next::RunEnded) => self.take_run(handler).map(|()| 0),
        }
    }

    /// Judges the run that the check for a wrong label has held back, and takes it.
    fn take_run<H: Handler>(&mut self, handler: &mut H) -> Result<()> {
        let Some(mut check) = self.mislabel_check.take() else {
            return Ok(());
        };
        let (run, is_utf8) = check.take_run();
        if is_utf8 {
            let message = if check.declared == Encoding::Ascii {
                self.decoder = None;
                "the declaration says US-ASCII, but this is UTF-8, and is read as that".into()
            } else {
                let declared = check.declared;
                format!(
                    "this looks like UTF-8, but is read as the declared {declared}; --encoding utf-8 changes that"
                )
            };
            handler.note(Note::at(self.position(), NoteKind::Encoding, message));
        }
        self.take(&run, handler)?;
        self.mislabel_check = Some(check).filter(|check| !check.is_done());
        Ok(())
    }

    /// Decodes and takes bytes up to the next place where the encoding could change.
    fn transcode<H: Handler>(
        &mut self,
        mut block: &[u8],
        last: bool,
        handler: &mut H,
    ) -> Result<usize> {
        if self.scanner.evidence == Evidence::Ascii {
            block = &block[..next_joint(block)];
        }
        let Some(decoder) = &mut self.decoder else {
            return Ok(0);
        };
        let mut text = mem::take(&mut self.decoded);
        text.clear();
        let decoded = decoder.decode(block, last, &mut text);
        let mut at = 0;
        while at < text.len() {
            let (good, stop) = self.take_stretch(&text.as_bytes()[at..], handler)?;
            at += good.len();
            if stop != Stop::Pause {
                at += self.flaw(stop, good, &text.as_bytes()[at..], handler)?;
            }
        }
        if decoded.malformed {
            self.flaw(
                if last {
                    Stop::Unfinished
                } else {
                    Stop::Malformed(0)
                },
                &text,
                &[],
                handler,
            )?;
        }
        self.decoded = text;
        Ok(decoded.read)
    }

    /// Scans the good text at the head of the bytes, and gives it.
    fn take_stretch<'a, H: Handler>(
        &mut self,
        bytes: &'a [u8],
        handler: &mut H,
    ) -> Result<(&'a str, Stop)> {
        let (stretch, stop) = survey(self.level, bytes, &mut self.marks);
        let text = stretch.text;
        match &mut self.recovery {
            _ if text.is_empty() => {}
            Some(recovery) => {
                let scanner = &mut self.scanner;
                recovery.feed(text.as_bytes(), &mut Downstream { scanner, handler })?
            }
            None => {
                handler.input(text.as_bytes());
                self.scanner.feed(stretch, handler)?
            }
        }
        Ok((text, stop))
    }

    /// Deals with what is no XML character, at the head of `rest`. Returns its length if the run
    /// goes on.
    #[cold]
    fn flaw<H: Handler>(
        &mut self,
        stop: Stop,
        before: &str,
        rest: &[u8],
        handler: &mut H,
    ) -> Result<usize> {
        if let Some(recovery) = &mut self.recovery {
            let len = match stop {
                Stop::Forbidden(c) => c.len_utf8(),
                Stop::Malformed(len) => len,
                Stop::Pause | Stop::Unfinished => rest.len(),
            };
            // A byte that is never UTF-8 stands in for those that a decoder refused.
            let flawed = if len == 0 { &[0xFF] } else { &rest[..len] };
            return recovery
                .feed(
                    flawed,
                    &mut Downstream {
                        scanner: &mut self.scanner,
                        handler,
                    },
                )
                .map(|()| len);
        }
        let encoding = self
            .decoder
            .as_ref()
            .map_or(Encoding::UTF_8, |decoder| decoder.encoding);
        let (message, help) = match stop {
            Stop::Forbidden(c) => (
                format!("the character U+{:04X} is not allowed in XML", c as u32),
                "--recover drops such characters",
            ),
            Stop::Unfinished => (
                format!("the input ends inside a {encoding} character"),
                "if it was cut short, --recover keeps what is whole; if it is in another encoding, give --encoding",
            ),
            _ => (
                format!("the input is not valid {encoding}"),
                "if all of it is in another encoding, name that, as with --encoding windows-1252; \
                    if it is only damaged, --recover reads such bytes as U+FFFD",
            ),
        };
        let error = Error::new(ErrorKind::Input, message)
            .with_help(help)
            .at(self.position());
        Err(with_excerpt(
            error,
            before,
            &String::from_utf8_lossy(&rest[..rest.len().min(80)]),
        ))
    }

    /// Makes ready for a new, unrelated input, also after a fault. Buffers and the name table are
    /// kept.
    pub(crate) fn reset(&mut self) {
        self.scanner.reset();
        if let Some(recovery) = &mut self.recovery {
            recovery.reset();
        }
        self.restart_at(0);
        self.sniffed = false;
    }

    fn restart_at(&mut self, offset: u64) {
        self.decoder = None;
        self.mislabel_check = None;
        self.transcoded_from = None;
        self.held.clear();
        self.resumed_at = offset;
        self.failure = None;
    }

    /// The handler's answers to [`Handler::symbol`] have changed.
    pub(crate) fn forget_symbols(&mut self) {
        self.scanner.forget_symbols();
    }

    /// How far the input has been read.
    pub(crate) fn position(&self) -> Position {
        self.recovery
            .as_ref()
            .map_or_else(|| self.scanner.position(), |recovery| recovery.position())
    }

    /// From now on, keeps a [`LineIndex`] in which the next byte lies on this line.
    pub(crate) fn index_lines(&mut self, line: u64) {
        self.scanner.lines = Some(LineIndex::at(self.scanner.position().offset, line));
    }

    pub(crate) fn lines(&self) -> Option<&LineIndex> {
        self.scanner.lines.as_ref()
    }

    /// Of all that has been scanned, only the lines of these offsets will be asked for.
    pub(crate) fn forget_lines(&mut self, wanted: impl Iterator<Item = u64>) {
        self.scanner.forget_lines(wanted);
    }

    /// The bytes held on account of the input.
    pub(crate) fn buffered(&self) -> usize {
        self.scanner.buffered()
            + self
                .recovery
                .as_ref()
                .map_or(0, |recovery| recovery.buffered())
    }

    /// The input's encoding, if that is not UTF-8.
    pub(crate) fn transcoded_from(&self) -> Option<Encoding> {
        self.transcoded_from
    }
}

/// The first place in legacy-encoded bytes where the encoding could change: after a `?>`, or before
/// what may be a UTF-8 byte-order mark between documents. Else their length.
fn next_joint(bytes: &[u8]) -> usize {
    let mut joints = memchr2_iter(b'?', 0xEF, bytes).filter_map(|at| match bytes[at] {
        b'?' => (bytes.get(at + 1) == Some(&b'>')).then_some(at + 2),
        _ => (at > 0
            && matches!(
                bytes[..at].iter().rfind(|&&byte| !is_space(byte)),
                None | Some(b'>')
            ))
        .then_some(at),
    });
    joints.next().unwrap_or(bytes.len())
}
