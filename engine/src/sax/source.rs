//! The push-style entry: bytes in any encoding, cut anywhere.

use std::mem;

use memchr::memchr2_iter;

use super::chars::is_space;
use super::encoding::{Decoder, Evidence, NAME_THE_ENCODING};
use super::locate::with_excerpt;
use super::recover::{Outlet, Recovery};
use super::scanner::Scanner;
use super::simd::Level;
use super::survey::{Stop, Stretch, survey};
use super::{Checkpoint, Encoding, Handler, Options, ParserKind, Progress};
use crate::error::{Error, ErrorKind, Position, Result};

/// Input is surveyed and then scanned in blocks that stay in the processor's cache between the two.
const BLOCK: usize = 128 << 10;
const TRANSCODED_BLOCK: usize = 16 << 10;

/// The native source of events.
pub(crate) struct Source {
    options: Options,
    level: Level,
    scanner: Scanner,
    recovery: Option<Box<Recovery>>,
    /// Whether the first two bytes have been looked at for signs of UTF-16.
    sniffed: bool,
    /// `None` while the input is UTF-8.
    decoder: Option<Decoder>,
    transcoded_from: Option<Encoding>,
    decoded: String,
    /// The first byte before sniffing; after it, the start of a UTF-8 character that a slice has cut.
    held: Vec<u8>,
    after_question_mark: bool,
    /// The length of the next block.
    reach: usize,
    resumed_at: u64,
    failure: Option<Error>,
}

impl Source {
    pub(crate) fn new(options: &Options) -> Self {
        Self::with_level(options, Some(Level::chosen()))
    }

    /// Without a level, the scanner's fast loop is off.
    pub(super) fn with_level(options: &Options, level: Option<Level>) -> Self {
        Self {
            options: options.clone(),
            level: level.unwrap_or(Level::Portable),
            scanner: Scanner::new(options, level),
            recovery: options.recover.then(|| Box::new(Recovery::new(options, level))),
            sniffed: false,
            decoder: None,
            transcoded_from: None,
            decoded: String::new(),
            held: Vec::new(),
            after_question_mark: false,
            reach: BLOCK,
            resumed_at: 0,
            failure: None,
        }
    }

    /// Raises every event that these bytes complete, then reports the first fault if there is one. After a fault,
    /// each call gives that fault again.
    pub(crate) fn feed<H: Handler>(&mut self, bytes: &[u8], handler: &mut H) -> Result<()> {
        self.unless_failed(|source| source.take(bytes, handler))
    }

    /// The input has ended.
    pub(crate) fn finish<H: Handler>(&mut self, handler: &mut H) -> Result<()> {
        self.unless_failed(|source| {
            if !source.sniffed {
                source.settle_encoding(None, handler)?;
            }
            if source.decoder.is_some() {
                source.transcode(&[], true, handler)?;
            } else if !source.held.is_empty() {
                let held = mem::take(&mut source.held);
                source.flaw(Stop::Unfinished, "", &held, handler)?;
            }
            match &mut source.recovery {
                Some(recovery) => recovery.finish(&mut Outlet { scanner: &mut source.scanner, handler }),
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
            match (self.held.as_slice(), bytes) {
                (&[first], &[second, ..]) | ([], &[first, second, ..]) => {
                    self.settle_encoding(Encoding::sniff([first, second]), handler)?;
                }
                _ => {
                    self.held.extend_from_slice(bytes);
                    return Ok(());
                }
            }
        }
        while !bytes.is_empty() {
            if self.decoder.is_some() && bytes[0] == 0xEF {
                self.expect_utf8_mark();
            }
            // A stretch must end after `?>`, also when a slice has ended between the two.
            let next = if self.after_question_mark && bytes[0] == b'>' { &bytes[..1] } else { bytes };
            let read = match self.decoder {
                None if self.held.is_empty() => self.take_utf8(next, handler)?,
                None => self.complete_character(next[0], handler)?,
                Some(_) => self.transcode(next, false, handler)?,
            };
            self.after_question_mark = bytes[..read].ends_with(b"?");
            bytes = &bytes[read..];
            if let Some(encoding) = self.scanner.switch_to.take() {
                self.switch_to(encoding);
            }
        }
        Ok(())
    }

    fn settle_encoding<H: Handler>(&mut self, utf16: Option<Encoding>, handler: &mut H) -> Result<()> {
        self.sniffed = true;
        match (self.options.encoding, utf16) {
            (Some(named), _) => {
                self.scanner.evidence = Evidence::Overridden;
                // The label `utf-16` does not say which byte comes first.
                self.switch_to(utf16.filter(|_| named.is_utf16()).unwrap_or(named));
            }
            (None, Some(utf16)) => {
                self.scanner.evidence = Evidence::Utf16(utf16);
                self.switch_to(utf16);
            }
            (None, None) => {}
        }
        self.held.pop().map_or(Ok(()), |first| self.take(&[first], handler))
    }

    fn switch_to(&mut self, encoding: Encoding) {
        self.decoder = Decoder::new(encoding, self.options.mode);
        if self.decoder.is_some() {
            self.transcoded_from = Some(encoding);
        }
    }

    /// Between documents, 0xEF can only be the start of a UTF-8 byte-order mark.
    fn expect_utf8_mark(&mut self) {
        let holds_nothing = self.recovery.as_ref().is_none_or(|recovery| recovery.buffered() == 0);
        if holds_nothing && self.scanner.evidence == Evidence::Ascii && self.scanner.is_between_documents() {
            self.decoder = None;
        }
    }

    /// Takes one stretch of UTF-8 and whatever flaw ends it. Returns how many bytes that is.
    fn take_utf8<H: Handler>(&mut self, bytes: &[u8], handler: &mut H) -> Result<usize> {
        let block = &bytes[..bytes.len().min(self.reach)];
        let (stretch, stop) = survey(self.level, block);
        self.pass_on(stretch, handler)?;
        // The survey overshoots a malformed byte, so it must go in short steps where those are many.
        self.reach = if matches!(stop, Stop::Malformed(_)) { 128 } else { BLOCK.min(self.reach * 2) };
        let rest = &block[stretch.text.len()..];
        let flawed = match stop {
            Stop::Pause => 0,
            Stop::Unfinished => {
                self.held.extend_from_slice(rest);
                rest.len()
            }
            _ => self.flaw(stop, stretch.text, rest, handler)?,
        };
        Ok(stretch.text.len() + flawed)
    }

    /// Adds a byte to the held start of a character. Returns 0 if it does not belong there.
    fn complete_character<H: Handler>(&mut self, byte: u8, handler: &mut H) -> Result<usize> {
        let (mut character, held) = ([byte; 4], self.held.len());
        character[..held].copy_from_slice(&self.held);
        self.held.clear();
        Ok(self.take_utf8(&character[..=held], handler)?.saturating_sub(held))
    }

    /// Decodes and takes bytes up to the next place where the encoding could change.
    fn transcode<H: Handler>(&mut self, bytes: &[u8], last: bool, handler: &mut H) -> Result<usize> {
        let mut block = &bytes[..bytes.len().min(TRANSCODED_BLOCK)];
        if self.scanner.evidence == Evidence::Ascii {
            block = &block[..next_joint(block)];
        }
        let Some(decoder) = &mut self.decoder else { return Ok(0) };
        let mut text = mem::take(&mut self.decoded);
        text.clear();
        let decoded = decoder.decode(block, last, &mut text);
        let mut at = 0;
        while at < text.len() {
            let (stretch, stop) = survey(self.level, &text.as_bytes()[at..]);
            self.pass_on(stretch, handler)?;
            at += stretch.text.len();
            if stop != Stop::Pause {
                at += self.flaw(stop, stretch.text, &text.as_bytes()[at..], handler)?;
            }
        }
        if decoded.malformed {
            self.flaw(if last { Stop::Unfinished } else { Stop::Malformed(0) }, &text, &[], handler)?;
        }
        self.decoded = text;
        Ok(decoded.read)
    }

    fn pass_on<H: Handler>(&mut self, stretch: Stretch<'_>, handler: &mut H) -> Result<()> {
        if stretch.text.is_empty() {
            return Ok(());
        }
        if let Some(recovery) = &mut self.recovery {
            return recovery.feed(stretch.text.as_bytes(), &mut Outlet { scanner: &mut self.scanner, handler });
        }
        handler.input(stretch.text.as_bytes());
        self.scanner.feed(stretch, handler)
    }

    /// Deals with what is no XML character, at the head of `rest`. Returns its length if the run goes on.
    #[cold]
    fn flaw<H: Handler>(&mut self, stop: Stop, before: &str, rest: &[u8], handler: &mut H) -> Result<usize> {
        if let Some(recovery) = &mut self.recovery {
            let len = match stop {
                Stop::Forbidden(c) => c.len_utf8(),
                Stop::Malformed(len) => len,
                Stop::Pause | Stop::Unfinished => rest.len(),
            };
            // A byte that is never UTF-8 stands in for those that a decoder refused.
            let flawed = if len == 0 { &[0xFF] } else { &rest[..len] };
            return recovery.feed(flawed, &mut Outlet { scanner: &mut self.scanner, handler }).map(|()| len);
        }
        let encoding = self.decoder.as_ref().map_or(Encoding::UTF_8, |decoder| decoder.encoding).name();
        let (message, help) = match stop {
            Stop::Forbidden(c) => {
                (format!("the character U+{:04X} is not allowed in XML", c as u32), "--recover drops such characters")
            }
            Stop::Unfinished => (format!("the input ends inside a {encoding} character"), NAME_THE_ENCODING),
            _ => (format!("the input is not valid {encoding}"), NAME_THE_ENCODING),
        };
        let error = Error::new(ErrorKind::Input, message).with_help(help).at(self.position());
        Err(with_excerpt(error, before, &String::from_utf8_lossy(&rest[..rest.len().min(80)])))
    }

    /// Makes ready for a new, unrelated input, also after a fault. Buffers and the name table are kept.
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
        self.recovery.as_ref().map_or_else(|| self.scanner.position(), |recovery| recovery.position())
    }

    /// The bytes held on account of the input.
    pub(crate) fn buffered(&self) -> usize {
        self.scanner.buffered() + self.recovery.as_ref().map_or(0, |recovery| recovery.buffered())
    }

    /// The name of the input's encoding, if that is not UTF-8.
    pub(crate) fn transcoded_from(&self) -> Option<&'static str> {
        self.transcoded_from.map(Encoding::name)
    }

    /// The state, if the input is UTF-8, is not being recovered, and has no token half read.
    pub(crate) fn checkpoint(&self) -> Option<Checkpoint> {
        let is_plain = self.options.parser == ParserKind::Native && !self.options.recover;
        let is_settled = self.sniffed && self.held.is_empty() && self.failure.is_none();
        if is_plain && is_settled && self.transcoded_from.is_none() { self.scanner.checkpoint() } else { None }
    }

    /// Enters the state of any source with the same options, at that offset in the stream. Lines and columns count
    /// afresh from there.
    pub(crate) fn resume(&mut self, at: &Checkpoint, offset: u64) {
        self.scanner.resume(at, offset);
        self.restart_at(offset);
        self.sniffed = true;
    }

    /// What has been read since [`Source::resume`].
    pub(crate) fn progress(&self) -> Progress {
        self.scanner.progress(self.resumed_at)
    }

    /// Accounts for a stretch that another source has scanned from this state back to this state.
    pub(crate) fn advance(&mut self, by: &Progress) {
        self.scanner.advance(by);
    }
}

/// The first place in legacy-encoded bytes where the encoding could change: after a `?>`, or before what may be a UTF-8
/// byte-order mark between documents. Else their length.
fn next_joint(bytes: &[u8]) -> usize {
    let mut joints = memchr2_iter(b'?', 0xEF, bytes).filter_map(|at| match bytes[at] {
        b'?' => (bytes.get(at + 1) == Some(&b'>')).then_some(at + 2),
        _ => (at > 0 && matches!(bytes[..at].iter().rfind(|&&byte| !is_space(byte)), None | Some(b'>'))).then_some(at),
    });
    joints.next().unwrap_or(bytes.len())
}
