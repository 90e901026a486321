//! A reader that finds the outline of the markup and never fails. On well-formed input it agrees
//! with the scanner.

use std::hash::Hasher;
use std::ops::Range;

use memchr::{memchr, memchr3, memmem, memrchr};
use rustc_hash::FxHasher;

use crate::sax::chars::{is_ascii_name_byte, is_space};
use crate::sax::framing::Framing;

/// The openers and closers of the constructs in which markup means nothing.
pub(super) const OPAQUE: [(&[u8], &[u8]); 3] =
    [(b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>")];
pub(super) const DOCTYPE: &[u8] = b"<!DOCTYPE";
/// The length of an opener that opens nothing.
pub(super) const STRAY: usize = 2;

/// No table of names grows past this.
pub(super) const MOST_NAMES: usize = 4096;

/// A hash of a name. A collision can misplace a cut, but the checker still sees everything that is
/// passed on.
pub(super) type NameHash = u64;

pub(super) fn name_id(name: &[u8]) -> NameHash {
    let mut hasher = FxHasher::default();
    name.iter()
        .filter(|&&byte| !is_dropped(byte))
        .for_each(|&byte| hasher.write_u8(byte));
    hasher.finish()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TokenKind {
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
    pub kind: TokenKind,
    pub span: Range<u64>,
    /// Empty unless this is a tag.
    pub name: Range<u64>,
}

#[derive(Default)]
pub(super) struct Tokenizer {
    /// The start of the token that was last found unfinished, how much of it was seen, and its
    /// frame there.
    unfinished: Option<(u64, usize, Framing)>,
    /// For each opaque construct, a range in which its closer does not start.
    barren: [Range<u64>; 3],
    /// A DOCTYPE has run to the end of the input; later ones are read as tags so that this does not
    /// recur.
    distrusts_doctypes: bool,
}

impl Tokenizer {
    /// The token that `bytes`, at offset `at`, start with. `None` if more is needed, which
    /// `is_last` rules out.
    pub fn next(&mut self, bytes: &[u8], at: u64, is_last: bool) -> Option<Token> {
        let openers = OPAQUE
            .iter()
            .map(|&(opener, _)| opener)
            .chain([DOCTYPE, b"</"]);
        let mut name = 0..0;
        let (kind, len) = match bytes {
            [b'<', next, ..] if is_name_byte(*next) || *next == b'/' => {
                let len = self
                    .framed(Framing::TAG, bytes, at)
                    .or(is_last.then_some(bytes.len()))?;
                let tag = bytes[..len].strip_suffix(b"<").unwrap_or(&bytes[..len]);
                let first = if *next == b'/' { 2 } else { 1 };
                name = first
                    ..first
                        + tag[first..]
                            .iter()
                            .take_while(|&&byte| is_name_byte(byte) || is_dropped(byte))
                            .count();
                (
                    if *next == b'/' {
                        TokenKind::End
                    } else {
                        kind_of_start(tag)
                    },
                    tag.len(),
                )
            }
            [b'<', ..]
                if !is_last
                    && openers
                        .into_iter()
                        .any(|o| o.len() > bytes.len() && o.starts_with(bytes)) =>
            {
                return None;
            }
            [b'<', b'!' | b'?', ..] => self.special(bytes, at, is_last)?,
            _ => (
                TokenKind::Other,
                self.text(bytes, at).or(is_last.then_some(bytes.len()))?,
            ),
        };
        Some(Token {
            kind,
            span: at..at + len as u64,
            name: at + name.start as u64..at + name.end as u64,
        })
    }

    /// What starts with `<!` or `<?`. One that never ends, or has run on into its like, counts as
    /// two stray bytes.
    fn special(&mut self, bytes: &[u8], at: u64, is_last: bool) -> Option<(TokenKind, usize)> {
        let len = if is_declaration(bytes) {
            // Like a tag, it holds no `<`.
            match self.framed(Framing::TAG, bytes, at) {
                Some(len) if bytes[..len].ends_with(b"?>") => {
                    return Some((TokenKind::Declaration, len));
                }
                len => len.map(|len| len - usize::from(bytes[len - 1] == b'<')),
            }
        } else if let Some(index) = OPAQUE
            .iter()
            .position(|(opener, _)| bytes.starts_with(opener))
        {
            self.opaque(index, bytes, at).map(|len| {
                if has_run_on(&bytes[..len]) {
                    STRAY
                } else {
                    len
                }
            })
        } else if bytes.starts_with(DOCTYPE) && !self.distrusts_doctypes {
            let len = self
                .framed(Framing::DOCTYPE, bytes, at)
                .map(|len| len - usize::from(bytes[len - 1] == b'<'));
            let seen = len.or(is_last.then_some(bytes.len()))?;
            let len = where_doctype_was_cut(&bytes[..seen]).or(len);
            self.distrusts_doctypes = len.is_none();
            len
        } else {
            self.text(bytes, at)
        };
        Some((TokenKind::Other, len.or(is_last.then_some(STRAY))?))
    }

    fn opaque(&mut self, index: usize, bytes: &[u8], at: u64) -> Option<usize> {
        let (opener, closer) = OPAQUE[index];
        let barren = &mut self.barren[index];
        let body = at + opener.len() as u64;
        if !(barren.start..=barren.end).contains(&body) {
            *barren = body..body;
        }
        let from = (barren.end - at) as usize;
        let found = memmem::find(bytes.get(from..)?, closer);
        let searched = found.map_or(
            (bytes.len() + 1).saturating_sub(closer.len()).max(from),
            |found| from + found,
        );
        barren.end = at + searched as u64;
        found.map(|_| searched + closer.len())
    }

    /// Up to the next `<`.
    fn text(&mut self, bytes: &[u8], at: u64) -> Option<usize> {
        let (seen, _) = self.resume(Framing::Peek, bytes, at);
        let found = memchr(b'<', &bytes[seen..]);
        self.unfinished = found.is_none().then_some((at, bytes.len(), Framing::Peek));
        found.map(|found| seen + found)
    }

    fn framed(&mut self, frame: Framing, bytes: &[u8], at: u64) -> Option<usize> {
        let (seen, mut frame) = self.resume(frame, bytes, at);
        let found = frame.end(&bytes[seen..]);
        self.unfinished = found.is_none().then_some((at, bytes.len(), frame));
        found.map(|found| seen + found)
    }

    fn resume(&self, fresh: Framing, bytes: &[u8], at: u64) -> (usize, Framing) {
        match self.unfinished {
            Some((start, seen, frame)) if start == at && seen <= bytes.len() => (seen, frame),
            _ => (1, fresh),
        }
    }
}

fn is_declaration(bytes: &[u8]) -> bool {
    matches!(*bytes, [b'<', b'?', b'x', b'm', b'l', next, ..] if is_space(next))
}

/// Whether a comment or an instruction lacks its own closer, and ends with that of a later one.
fn has_run_on(token: &[u8]) -> bool {
    const LONGEST_DECLARATION: usize = 200;
    if let Some(comment) = token.strip_prefix(b"<!--") {
        return memmem::find(&comment[..comment.len() - "-->".len()], b"<!--").is_some();
    }
    let Some(instruction) = token.strip_prefix(b"<?") else {
        return false;
    };
    let target = instruction
        .iter()
        .take_while(|&&byte| is_name_byte(byte) || is_dropped(byte))
        .count();
    let is_well_formed =
        target > 0 && (is_space(instruction[target]) || &instruction[target..] == b"?>");
    let tail = &instruction[instruction.len().saturating_sub(LONGEST_DECLARATION)..];
    !is_well_formed || memrchr(b'<', tail).is_some_and(|at| is_declaration(&tail[at..]))
}

/// Whether a CDATA section in `parent` was cut off, and ends with the one in the next element of
/// that name.
///
/// A section that holds another on purpose is split inside the inner one's closer, and so ends with
/// `]]]>`.
pub(super) fn is_cut_section(token: &[u8], parent: NameHash) -> bool {
    let Some(section) = token
        .strip_prefix(b"<![CDATA[")
        .filter(|_| !token.ends_with(b"]]]>"))
    else {
        return false;
    };
    let Some(inner) = memmem::find(section, b"<![CDATA[") else {
        return false;
    };
    let before = section[..inner].trim_ascii_end();
    let tag = memrchr(b'<', before).map_or(&[][..], |at| &before[at + 1..]);
    let name = tag.iter().take_while(|&&byte| is_name_byte(byte)).count();
    tag.ends_with(b">") && name_id(&tag[..name]) == parent
}

/// The first markup in a DOCTYPE that cannot be its own: any before its subset, or an XML
/// declaration.
fn where_doctype_was_cut(doctype: &[u8]) -> Option<usize> {
    let body = &doctype[1..];
    let early = memchr3(b'<', b'[', b'>', body).filter(|&at| body[at] == b'<');
    early
        .or_else(|| memmem::find(body, b"<?xml "))
        .map(|at| at + 1)
}

/// Whether mending will take the byte out, so that it is no part of a name and does not end one.
pub(super) fn is_dropped(byte: u8) -> bool {
    byte < b' ' && !is_space(byte)
}

fn is_name_byte(byte: u8) -> bool {
    is_ascii_name_byte(byte) || !byte.is_ascii()
}

/// With a quote missing, the frame runs on through the text after the tag.
fn kind_of_start(tag: &[u8]) -> TokenKind {
    match tag.iter().rposition(|&byte| byte == b'>') {
        None => TokenKind::Torn,
        Some(close) if tag[close - 1] == b'/' => TokenKind::Empty,
        Some(_) => TokenKind::Start,
    }
}
