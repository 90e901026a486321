//! Decoding to UTF-8.

use encoding_rs::{DecoderResult, WINDOWS_1252};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;
use oem_cp::code_table_type::TableType;

use super::label::{ByteOrder, Encoding};
use crate::mode::Mode;

/// Turns another encoding into UTF-8. A byte-order mark stays in the text.
pub(in crate::sax) struct Decoder {
    pub encoding: Encoding,
    method: Method,
}

enum Method {
    Web(encoding_rs::Decoder),
    /// Each byte up to this one is its own code point.
    Identity(u8),
    Table(&'static TableType),
    /// With the bytes of a unit that a slice has cut.
    Utf32(ByteOrder, Vec<u8>),
}

/// What one call of [`Decoder::decode`] did.
pub(in crate::sax) struct Decoded {
    pub read: usize,
    /// Whether it stopped because of bytes that fit no character.
    pub malformed: bool,
}

impl Decoder {
    /// `None` for UTF-8.
    pub fn new(encoding: Encoding, mode: Mode) -> Option<Self> {
        let method = match encoding {
            _ if encoding == Encoding::UTF_8 => return None,
            Encoding::Web(web) => Method::Web(web.new_decoder_without_bom_handling()),
            Encoding::Latin1 | Encoding::Ascii if mode == Mode::Lenient => {
                Method::Web(WINDOWS_1252.new_decoder_without_bom_handling())
            }
            Encoding::Latin1 => Method::Identity(0xFF),
            Encoding::Ascii => Method::Identity(0x7F),
            Encoding::Dos(number) => Method::Table(&DECODING_TABLE_CP_MAP[&number]),
            Encoding::Utf32(order) => Method::Utf32(order, Vec::new()),
        };
        Some(Self { encoding, method })
    }

    /// Appends the text of `bytes`, up to and without the first malformed sequence.
    pub fn decode(&mut self, bytes: &[u8], last: bool, out: &mut String) -> Decoded {
        match &mut self.method {
            Method::Web(web) => {
                out.reserve(
                    web.max_utf8_buffer_length_without_replacement(bytes.len())
                        .unwrap_or(bytes.len()),
                );
                let (result, read) = web.decode_to_string_without_replacement(bytes, out, last);
                Decoded {
                    read,
                    malformed: matches!(result, DecoderResult::Malformed(..)),
                }
            }
            Method::Identity(highest) => {
                decode_bytes(bytes, out, |byte| (byte <= *highest).then_some(byte.into()))
            }
            Method::Table(table) => {
                decode_bytes(bytes, out, |byte| table.decode_char_checked(byte))
            }
            Method::Utf32(order, unit) => decode_utf32(bytes, last, *order, unit, out),
        }
    }
}

fn decode_bytes(bytes: &[u8], out: &mut String, meaning: impl Fn(u8) -> Option<char>) -> Decoded {
    for (index, &byte) in bytes.iter().enumerate() {
        match meaning(byte) {
            Some(c) => out.push(c),
            None => {
                return Decoded {
                    read: index + 1,
                    malformed: true,
                };
            }
        }
    }
    Decoded {
        read: bytes.len(),
        malformed: false,
    }
}

fn decode_utf32(
    bytes: &[u8],
    last: bool,
    order: ByteOrder,
    unit: &mut Vec<u8>,
    out: &mut String,
) -> Decoded {
    for (index, &byte) in bytes.iter().enumerate() {
        unit.push(byte);
        let Ok(whole) = <[u8; 4]>::try_from(&unit[..]) else {
            continue;
        };
        unit.clear();
        let code = match order {
            ByteOrder::Little => u32::from_le_bytes(whole),
            ByteOrder::Big => u32::from_be_bytes(whole),
        };
        match char::from_u32(code) {
            Some(c) => out.push(c),
            None => {
                return Decoded {
                    read: index + 1,
                    malformed: true,
                };
            }
        }
    }
    Decoded {
        read: bytes.len(),
        malformed: last && !unit.is_empty(),
    }
}
