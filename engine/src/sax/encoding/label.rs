//! The encodings, and the labels that name them.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use crate::error::{Error, ErrorKind, Result};
use crate::sax::fault::brief;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// One of the WHATWG Encoding Standard.
    Web(&'static encoding_rs::Encoding),
    /// The web reads this label and the next as windows-1252, and so does the default mode.
    Latin1,
    Ascii,
    Utf32(ByteOrder),
    /// A DOS code page, by its number.
    Dos(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

/// Each standard label, with the other names that Python, Java, .NET and iconv have for it, as
/// [`squeezed`].
const ALIASES: [(&str, &str); 29] = [
    (
        "utf-8",
        "utf8 u8 utf utf8sig utf8bom utf8mb4 utf8n al32utf8",
    ),
    (
        "utf-16le",
        "utf16 utf16le u16 ucs2 ucs2le utf16lebom unicodelittle unicodelittleunmarked",
    ),
    (
        "utf-16be",
        "utf16be ucs2be unicodebig unicodebigunmarked unicodefffe bigendianunicode",
    ),
    (
        "us-ascii",
        "usascii ascii7 us 646 iso646us ansix341986 csascii",
    ),
    ("iso-8859-1", "latin 8859"),
    ("windows-1252", "msansi"),
    ("windows-1250", "msee"),
    ("windows-1251", "mscyrl"),
    ("windows-1253", "msgreek"),
    ("windows-1254", "msturk"),
    ("windows-1255", "mshebr"),
    ("windows-1256", "msarab"),
    ("windows-1257", "winbaltrim"),
    ("windows-874", "tis620 thai"),
    ("iso-8859-13", "latin7 l7"),
    ("iso-8859-14", "latin8 l8"),
    ("iso-8859-15", "latin9 latin0 iso885915fdis"),
    ("iso-8859-16", "latin10 l10"),
    ("koi8-r", "koi8r"),
    ("koi8-u", "koi8u koi8ru"),
    ("macintosh", "macroman"),
    ("x-mac-cyrillic", "maccyrillic macukraine macukrainian"),
    ("shift_jis", "shiftjis mskanji windows31j sjiswin pck"),
    ("euc-jp", "eucjp ujis eucjis"),
    ("iso-2022-jp", "iso2022jp jis"),
    ("euc-kr", "euckr uhc ksc5601 ksc56011987 ksx1001"),
    ("gbk", "euccn eucgb2312cn gb23121980 gb231280"),
    ("gb18030", "gb180302000 gb180302022"),
    ("big5", "big5hkscs big5tw hkscs bigfive ms950hkscs"),
];

/// What may stand before the number of a code page.
const CODE_PAGE_PREFIXES: [&str; 9] = [
    "cp", "windows", "win", "mswin", "ms", "ibm", "csibm", "dos", "",
];

impl Encoding {
    pub(crate) const UTF_8: Self = Self::Web(UTF_8);

    pub(crate) fn for_label(label: &str) -> Result<Self> {
        Self::find(label).ok_or_else(|| {
            Error::new(ErrorKind::Query, format!("unknown encoding `{}`", brief(label)))
                .with_help("--encoding takes labels such as utf-8, utf-16le, iso-8859-1, windows-1251 or shift_jis")
        })
    }

    pub(in crate::sax) fn find(label: &str) -> Option<Self> {
        Self::standard(label).or_else(|| Self::alias(&squeezed(label)))
    }

    /// By a label of the Encoding Standard.
    pub(super) fn standard(label: &str) -> Option<Self> {
        // Nearly every declaration says this, and a stream of small messages has many.
        if label.eq_ignore_ascii_case("utf-8") {
            return Some(Self::UTF_8);
        }
        let label = label.trim().to_ascii_lowercase();
        let label = if label == "latin-1" { "latin1" } else { &label };
        let encoding = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())?;
        Some(match label {
            _ if encoding != WINDOWS_1252 || label.contains("1252") => Self::Web(encoding),
            "ascii" | "us-ascii" | "ansi_x3.4-1968" => Self::Ascii,
            _ => Self::Latin1,
        })
    }

    fn alias(name: &str) -> Option<Self> {
        match name {
            "utf32" | "utf32le" | "utf32lebom" | "u32" | "ucs4le" => {
                return Some(Self::Utf32(ByteOrder::Little));
            }
            "utf32be" | "utf32bebom" | "ucs4" | "ucs4be" | "iso10646ucs4" => {
                return Some(Self::Utf32(ByteOrder::Big));
            }
            _ => {}
        }
        if let Some((label, _)) = ALIASES
            .iter()
            .find(|(_, names)| names.split(' ').any(|known| known == name))
        {
            return Self::standard(label);
        }
        if let Some(part) = name
            .strip_prefix("iso8859")
            .or_else(|| name.strip_prefix("8859"))
        {
            return Self::standard(&format!("iso-8859-{part}"));
        }
        let number = CODE_PAGE_PREFIXES
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix)?.parse().ok());
        number.map_or_else(|| Self::standard(name), Self::code_page)
    }

    /// By the number that Windows or IBM gives it.
    fn code_page(number: u16) -> Option<Self> {
        Self::standard(match number {
            874 | 1250..=1258 => return Self::standard(&format!("windows-{number}")),
            28591..=28606 => return Self::standard(&format!("iso-8859-{}", number - 28590)),
            12000 => return Some(Self::Utf32(ByteOrder::Little)),
            12001 => return Some(Self::Utf32(ByteOrder::Big)),
            367 | 20127 => "us-ascii",
            819 => "iso-8859-1",
            866 => "ibm866",
            932 => "shift_jis",
            936 => "gbk",
            949 | 51949 => "euc-kr",
            950 => "big5",
            1200 => "utf-16le",
            1201 => "utf-16be",
            10000 => "macintosh",
            10007 => "x-mac-cyrillic",
            20866 => "koi8-r",
            21866 => "koi8-u",
            50220 | 50221 => "iso-2022-jp",
            51932 => "euc-jp",
            54936 => "gb18030",
            65001 => "utf-8",
            _ => {
                return DECODING_TABLE_CP_MAP
                    .contains_key(&number)
                    .then_some(Self::Dos(number));
            }
        })
    }

    pub(in crate::sax) fn is_utf16(self) -> bool {
        self == Self::Web(UTF_16LE) || self == Self::Web(UTF_16BE)
    }

    /// Whether markup takes more than one byte a character.
    pub(in crate::sax) fn is_wide(self) -> bool {
        self.is_utf16() || matches!(self, Self::Utf32(_))
    }

    pub(in crate::sax) fn is_one_byte(self) -> bool {
        match self {
            Self::Web(encoding) => encoding.is_single_byte(),
            Self::Latin1 | Self::Ascii | Self::Dos(_) => true,
            Self::Utf32(_) => false,
        }
    }
}

impl std::fmt::Display for Encoding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Web(encoding) => encoding.name(),
            Self::Latin1 => "ISO-8859-1",
            Self::Ascii => "US-ASCII",
            Self::Utf32(ByteOrder::Little) => "UTF-32LE",
            Self::Utf32(ByteOrder::Big) => "UTF-32BE",
            Self::Dos(number) => return write!(f, "IBM{number}"),
        })
    }
}

/// The label's letters and digits in lower case, without the `x-` of an unregistered name.
fn squeezed(label: &str) -> String {
    let label = label.trim().to_ascii_lowercase();
    label
        .strip_prefix("x-")
        .unwrap_or(&label)
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .collect()
}
