//! A reader that finds the outline of the markup and never fails. On well-formed input it agrees with the scanner.

use std::ops::Range;

use memchr::{memchr, memmem};

use crate::sax::chars::{is_ascii_name_byte, is_space};
use crate::sax::frame::Frame;

/// The openers and closers of the constructs in which markup means nothing.
pub(super) const OPAQUE: [(&[u8], &[u8]); 3] = [(b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>")];
pub(super) const DOCTYPE: &[u8] = b"<!DOCTYPE";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Start,
    Empty,
    /// A start tag that breaks off.
    Torn,
    End,
    Declaration,
    /// Text, a comment, or anything else that opens and closes no element.
    Other,
}

#[derive(Clone)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Range<u64>,
    /// Empty unless this is a tag.
    pub name: Range<u64>,
}

#[derive(Default)]
pub(super) struct Tokenizer {
    /// The start of the token that was last found unfinished, how much of it was seen, and its frame there.
    unfinished: Option<(u64, usize, Frame)>,
    /// For each opaque construct, a range in which its closer does not start.
    barren: [Range<u64>; 3],
    /// A DOCTYPE has run to the end of the input; later ones are read as tags so that this does not recur.
    distrusts_doctypes: bool,
}

impl Tokenizer {
    /// The token that `bytes`, at offset `at`, start with. `None` if more is needed, which `is_last` rules out.
    pub fn next(&mut self, bytes: &[u8], at: u64, is_last: bool) -> Option<Token> {
        let openers = OPAQUE.iter().map(|&(opener, _)| opener).chain([DOCTYPE, b"</"]);
        let mut name = 0..0;
        let (kind, len) = match bytes {
            [b'<', next, ..] if is_name_byte(*next) || *next == b'/' => {
                let len = self.framed(Frame::TAG, bytes, at).or(is_last.then_some(bytes.len()))?;
                let tag = bytes[..len].strip_suffix(b"<").unwrap_or(&bytes[..len]);
                let first = if *next == b'/' { 2 } else { 1 };
                name = first
                    ..first + tag[first..].iter().take_while(|&&byte| is_name_byte(byte) || is_dropped(byte)).count();
                (if *next == b'/' { Kind::End } else { kind_of_start(tag) }, tag.len())
            }
            [b'<', ..] if !is_last && openers.into_iter().any(|o| o.len() > bytes.len() && o.starts_with(bytes)) => {
                return None;
            }
            [b'<', b'!' | b'?', ..] => self.special(bytes, at, is_last)?,
            _ => (Kind::Other, self.text(bytes, at).or(is_last.then_some(bytes.len()))?),
        };
        Some(Token { kind, span: at..at + len as u64, name: at + name.start as u64..at + name.end as u64 })
    }

    /// What starts with `<!` or `<?`. One that never ends counts as two stray bytes.
    fn special(&mut self, bytes: &[u8], at: u64, is_last: bool) -> Option<(Kind, usize)> {
        let len = if let Some(index) = OPAQUE.iter().position(|(opener, _)| bytes.starts_with(opener)) {
            self.opaque(index, bytes, at)
        } else if bytes.starts_with(DOCTYPE) && !self.distrusts_doctypes {
            let len = self.framed(Frame::DOCTYPE, bytes, at);
            self.distrusts_doctypes = len.is_none() && is_last;
            len.map(|len| len - usize::from(bytes[len - 1] == b'<'))
        } else {
            self.text(bytes, at)
        };
        let len = len.or(is_last.then_some(2))?;
        let is_declaration = matches!(bytes[..len], [_, b'?', b'x', b'm', b'l', next, ..] if is_space(next));
        Some((if is_declaration { Kind::Declaration } else { Kind::Other }, len))
    }

    fn opaque(&mut self, index: usize, bytes: &[u8], at: u64) -> Option<usize> {
        let ((opener, closer), barren) = (OPAQUE[index], &mut self.barren[index]);
        let body = at + opener.len() as u64;
        if !(barren.start..=barren.end).contains(&body) {
            *barren = body..body;
        }
        let from = (barren.end - at) as usize;
        let found = memmem::find(bytes.get(from..)?, closer);
        let searched = found.map_or((bytes.len() + 1).saturating_sub(closer.len()).max(from), |found| from + found);
        barren.end = at + searched as u64;
        found.map(|_| searched + closer.len())
    }

    /// Up to the next `<`.
    fn text(&mut self, bytes: &[u8], at: u64) -> Option<usize> {
        let (seen, _) = self.resume(Frame::Peek, bytes, at);
        let found = memchr(b'<', &bytes[seen..]);
        self.unfinished = found.is_none().then_some((at, bytes.len(), Frame::Peek));
        found.map(|found| seen + found)
    }

    fn framed(&mut self, frame: Frame, bytes: &[u8], at: u64) -> Option<usize> {
        let (seen, mut frame) = self.resume(frame, bytes, at);
        let found = frame.end(&bytes[seen..]);
        self.unfinished = found.is_none().then_some((at, bytes.len(), frame));
        found.map(|found| seen + found)
    }

    fn resume(&self, fresh: Frame, bytes: &[u8], at: u64) -> (usize, Frame) {
        match self.unfinished {
            Some((start, seen, frame)) if start == at && seen <= bytes.len() => (seen, frame),
            _ => (1, fresh),
        }
    }
}

/// Whether mending will take the byte out, so that it is no part of a name and does not end one.
pub(super) fn is_dropped(byte: u8) -> bool {
    byte < b' ' && !is_space(byte)
}

fn is_name_byte(byte: u8) -> bool {
    is_ascii_name_byte(byte) || !byte.is_ascii()
}

/// With a quote missing, the frame runs on through the text after the tag.
fn kind_of_start(tag: &[u8]) -> Kind {
    match tag.iter().rposition(|&byte| byte == b'>') {
        None => Kind::Torn,
        Some(close) if tag[close - 1] == b'/' => Kind::Empty,
        Some(_) => Kind::Start,
    }
}
