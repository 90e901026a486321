//! Which encoding is in force, and decoding it to UTF-8.

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::fault::{DROP_STRICT, Fault, Scan, brief};
use crate::error::{Error, ErrorKind, Result};
use crate::mode::Mode;

pub(super) const NAME_THE_ENCODING: &str = "name the real encoding with --encoding, such as --encoding windows-1252";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Encoding(Family);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Family {
    Web(&'static encoding_rs::Encoding),
    /// The web reads this label and the next as windows-1252, and so does the default mode.
    Latin1,
    Ascii,
}

impl Encoding {
    pub(super) const UTF_8: Self = Self(Family::Web(UTF_8));

    pub(crate) fn for_label(label: &str) -> Result<Self> {
        Self::find(label).ok_or_else(|| {
            Error::new(ErrorKind::Query, format!("unknown encoding `{}`", brief(label)))
                .with_help("--encoding takes labels such as utf-8, utf-16le, iso-8859-1, windows-1251 or shift_jis")
        })
    }

    fn find(label: &str) -> Option<Self> {
        // Nearly every declaration says this, and a stream of small messages has many.
        if label.eq_ignore_ascii_case("utf-8") {
            return Some(Self::UTF_8);
        }
        let label = label.trim().to_ascii_lowercase();
        let label = if label == "latin-1" { "latin1" } else { &label };
        let encoding = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())?;
        Some(Self(match label {
            _ if encoding != WINDOWS_1252 || label.contains("1252") => Family::Web(encoding),
            "ascii" | "us-ascii" | "ansi_x3.4-1968" => Family::Ascii,
            _ => Family::Latin1,
        }))
    }

    /// UTF-16, if the first two bytes show it: a byte-order mark, or one ASCII character.
    pub(super) fn sniff(first: [u8; 2]) -> Option<Self> {
        match first {
            [0xFF, 0xFE] | [b'<' | b' ' | b'\t' | b'\n' | b'\r', 0] => Some(Self(Family::Web(UTF_16LE))),
            [0xFE, 0xFF] | [0, b'<' | b' ' | b'\t' | b'\n' | b'\r'] => Some(Self(Family::Web(UTF_16BE))),
            _ => None,
        }
    }

    pub(super) fn is_utf16(self) -> bool {
        matches!(self.0, Family::Web(encoding) if encoding == UTF_16LE || encoding == UTF_16BE)
    }

    pub(super) fn name(self) -> &'static str {
        match self.0 {
            Family::Web(encoding) => encoding.name(),
            Family::Latin1 => "ISO-8859-1",
            Family::Ascii => "US-ASCII",
        }
    }
}

/// What is known of the encoding before any declaration is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Evidence {
    /// Only that markup is one byte a character.
    Ascii,
    Utf8Mark,
    Utf16(Encoding),
    /// The user has named it.
    Overridden,
}

impl Evidence {
    /// The encoding to go on in after a declaration with this label, if the declaration has a say.
    pub fn weigh(self, label: Option<&str>, mode: Mode) -> Scan<Option<Encoding>> {
        let Some(label) = label.filter(|_| self != Evidence::Overridden) else {
            return Ok(matches!(self, Evidence::Ascii | Evidence::Utf8Mark).then_some(Encoding::UTF_8));
        };
        let (actual, agrees) = match (self, Encoding::find(label)) {
            (Evidence::Utf16(actual), declared) => {
                let says_order = label.to_ascii_lowercase().ends_with('e') && label.contains("16");
                (actual, declared.is_some_and(|declared| declared.is_utf16() && (declared == actual || !says_order)))
            }
            (Evidence::Utf8Mark, declared) => (Encoding::UTF_8, declared == Some(Encoding::UTF_8)),
            (_, Some(declared)) if declared.is_utf16() => (Encoding::UTF_8, false),
            (_, Some(declared)) => (declared, true),
            (_, None) => {
                let message = format!("the declared encoding `{}` is not supported", brief(label));
                return Err(Fault::new(0, message).help(NAME_THE_ENCODING));
            }
        };
        if !agrees && mode == Mode::Strict {
            let message = format!("the declaration says `{}`, but the bytes are {}", brief(label), actual.name());
            return Err(Fault::new(0, message).help(DROP_STRICT));
        }
        Ok((!actual.is_utf16()).then_some(actual))
    }
}

/// Turns another encoding into UTF-8. A byte-order mark stays in the text.
pub(super) struct Decoder {
    pub encoding: Encoding,
    /// `None` where each byte is its own code point.
    web: Option<encoding_rs::Decoder>,
}

/// What one call of [`Decoder::decode`] did.
pub(super) struct Decoded {
    pub read: usize,
    /// Whether it stopped because of bytes that fit no character.
    pub malformed: bool,
}

impl Decoder {
    /// `None` for UTF-8.
    pub fn new(encoding: Encoding, mode: Mode) -> Option<Self> {
        let web = match (encoding.0, mode) {
            _ if encoding == Encoding::UTF_8 => return None,
            (Family::Web(web), _) => Some(web),
            (_, Mode::Lenient) => Some(WINDOWS_1252),
            (_, Mode::Strict) => None,
        };
        Some(Self { encoding, web: web.map(|web| web.new_decoder_without_bom_handling()) })
    }

    /// Appends the text of `bytes`, up to and without the first malformed sequence.
    pub fn decode(&mut self, bytes: &[u8], last: bool, out: &mut String) -> Decoded {
        let Some(web) = &mut self.web else {
            let good = match self.encoding.0 {
                Family::Ascii => encoding_rs::Encoding::ascii_valid_up_to(bytes),
                _ => bytes.len(),
            };
            out.push_str(&encoding_rs::mem::decode_latin1(&bytes[..good]));
            return Decoded { read: bytes.len().min(good + 1), malformed: good < bytes.len() };
        };
        out.reserve(web.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(bytes.len()));
        let (result, read) = web.decode_to_string_without_replacement(bytes, out, last);
        Decoded { read, malformed: matches!(result, DecoderResult::Malformed(..)) }
    }
}
