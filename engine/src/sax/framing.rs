//! Finding where a token ends, without parsing it.
//!
//! Tags, references and declarations are parsed only once they are whole. A frame looks for the
//! end, and can be continued in the next slice of input, so a long token costs linear time however
//! it is cut. It judges nothing: given nonsense it stops somewhere, the same place every time, and
//! the parser finds the fault.

use memchr::{memchr, memchr2};

use super::chars::is_ascii_name_byte;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    /// A few more bytes will tell what comes next.
    Peek,
    /// Up to and including the first byte that cannot be in a reference's or a target's name.
    Name,
    /// Up to an unquoted `>`, or any `<`.
    Tag {
        quote: Option<u8>,
    },
    Doctype {
        part: Part,
        in_subset: bool,
    },
}

/// Where in a DOCTYPE the frame is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Markup,
    Literal(u8),
    /// After so many bytes of `<!--`.
    Opening(usize),
    /// In a comment, after so many dashes.
    Comment(usize),
    /// In an instruction, and whether just after a `?`.
    Instruction(bool),
}

impl Framing {
    pub const TAG: Framing = Framing::Tag { quote: None };
    pub const DOCTYPE: Framing = Framing::Doctype {
        part: Part::Markup,
        in_subset: false,
    };

    /// How many of `bytes` complete the token. If they do not, the frame has moved past them all.
    pub fn end(&mut self, bytes: &[u8]) -> Option<usize> {
        match self {
            Framing::Peek => (!bytes.is_empty()).then(|| bytes.len().min("<![CDATA[".len())),
            Framing::Name => bytes
                .iter()
                .position(|&b| b.is_ascii() && !is_ascii_name_byte(b) && b != b'#')
                .map(|at| at + 1),
            Framing::Tag { quote } => tag_end(quote, bytes),
            Framing::Doctype { part, in_subset } => doctype_end(part, in_subset, bytes),
        }
    }

    /// What is being read, for messages.
    pub fn subject(self) -> &'static str {
        match self {
            Framing::Peek => "markup",
            Framing::Name => "a name",
            Framing::Tag { .. } => "a tag",
            Framing::Doctype { .. } => "the DOCTYPE",
        }
    }
}

fn tag_end(quote: &mut Option<u8>, bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += match *quote {
            Some(quote) => memchr2(quote, b'<', &bytes[at..])?,
            None => bytes[at..]
                .iter()
                .position(|byte| matches!(byte, b'"' | b'\'' | b'<' | b'>'))?,
        };
        match bytes[at] {
            b'<' | b'>' => return Some(at + 1),
            mark => *quote = quote.xor(Some(mark)),
        }
        at += 1;
    }
}

fn doctype_end(part: &mut Part, in_subset: &mut bool, bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        if let Part::Literal(quote) = *part {
            at += memchr(quote, &bytes[at..])?;
        }
        let byte = *bytes.get(at)?;
        at += 1;
        *part = match (*part, byte) {
            (Part::Literal(_), _) | (Part::Comment(2), b'>') | (Part::Instruction(true), b'>') => {
                Part::Markup
            }
            (Part::Comment(dashes), b'-') => Part::Comment((dashes + 1).min(2)),
            (Part::Comment(_), _) | (Part::Opening(3), b'-') => Part::Comment(0),
            (Part::Instruction(_), _) => Part::Instruction(byte == b'?'),
            (Part::Opening(1), b'?') => Part::Instruction(false),
            (Part::Opening(seen @ 1), b'!') | (Part::Opening(seen @ 2), b'-') => {
                Part::Opening(seen + 1)
            }
            (_, b'"' | b'\'') => Part::Literal(byte),
            (_, b'<' | b'>') if !*in_subset => return Some(at),
            (_, b'<') => Part::Opening(1),
            (_, b'[' | b']') => {
                *in_subset = byte == b'[';
                Part::Markup
            }
            _ => Part::Markup,
        };
    }
}
