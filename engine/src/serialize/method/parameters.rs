//! The serialization parameters.

use crate::error::{Code, Error, Result};
use crate::syntax::chars::{is_space, split_braced_name};
use crate::xdm::{QName, parse_double, trim};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Method {
    #[default]
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Normalization {
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Parameters {
    pub method: Method,
    pub indents: bool,
    pub item_separator: Option<String>,
    pub(super) node_method: Method,
    /// By default there is one only for `standalone`.
    pub(super) has_declaration: Option<bool>,
    pub(super) has_byte_order_mark: bool,
    pub(super) standalone: Option<bool>,
    pub(super) version: Option<String>,
    pub(super) html_version: Option<f64>,
    pub(super) encoding: Option<String>,
    pub(super) media_type: Option<String>,
    pub(super) doctype_public: Option<String>,
    pub(super) doctype_system: Option<String>,
    pub(super) cdata_elements: Vec<QName>,
    pub(super) unindented_elements: Vec<QName>,
    pub(super) character_map: Vec<(char, String)>,
    pub(super) normalization: Option<Normalization>,
    pub(super) keeps_uris: bool,
    pub(super) omits_content_type: bool,
    pub(super) allows_duplicate_names: bool,
    pub(super) undeclares_prefixes: bool,
}

/// Gives a name as it is written its namespace.
pub(crate) type Resolve<'a> = &'a dyn Fn(&str) -> Option<QName>;

impl Parameters {
    /// Says whether there is such a parameter.
    pub(crate) fn set(&mut self, name: &str, value: &str, resolve: Resolve) -> Result<bool> {
        let word = trim(value);
        let invalid = || {
            Error::dynamic(
                Code::SEPM0016,
                format!("{value:?} is no value for `{name}`"),
            )
        };
        let flag = || match word {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            _ => Err(invalid()),
        };
        let method = || match word.strip_prefix("Q{}").unwrap_or(word) {
            "xml" => Ok(Method::Xml),
            "xhtml" => Ok(Method::Xhtml),
            "html" => Ok(Method::Html),
            "text" => Ok(Method::Text),
            "json" if name == "method" => Ok(Method::Json),
            "adaptive" if name == "method" => Ok(Method::Adaptive),
            _ => Err(invalid()),
        };
        let one_name = |text: &str| match split_braced_name(text) {
            Some((uri, local)) => Some(QName::new("", local, uri)),
            None => resolve(text),
        };
        let names = || {
            word.split(is_space)
                .filter(|it| !it.is_empty())
                .map(one_name)
                .collect::<Option<_>>()
                .ok_or_else(invalid)
        };
        let unless_empty = || Some(value.to_owned()).filter(|it| !it.is_empty());
        match name {
            "method" => self.method = method()?,
            "json-node-output-method" => self.node_method = method()?,
            "indent" => self.indents = flag()?,
            "item-separator" => self.item_separator = Some(value.into()),
            "omit-xml-declaration" => self.has_declaration = Some(!flag()?),
            "byte-order-mark" => self.has_byte_order_mark = flag()?,
            "standalone" => self.standalone = (word != "omit").then(flag).transpose()?,
            "version" => self.version = Some(word.into()),
            "html-version" => self.html_version = Some(parse_double(word).ok_or_else(invalid)?),
            "encoding" => self.encoding = Some(word.into()),
            "media-type" => self.media_type = Some(value.into()),
            "doctype-public" if value.contains(['"', '<', '>', '&']) || !value.is_ascii() => {
                return Err(invalid());
            }
            "doctype-public" => self.doctype_public = unless_empty(),
            "doctype-system" if value.contains('"') && value.contains('\'') => {
                return Err(invalid());
            }
            "doctype-system" => self.doctype_system = unless_empty(),
            "cdata-section-elements" => self.cdata_elements = names()?,
            "suppress-indentation" => self.unindented_elements = names()?,
            "escape-uri-attributes" => self.keeps_uris = !flag()?,
            "include-content-type" => self.omits_content_type = !flag()?,
            "allow-duplicate-names" => self.allows_duplicate_names = flag()?,
            "undeclare-prefixes" => self.undeclares_prefixes = flag()?,
            "normalization-form" => {
                self.normalization = match word {
                    "none" => None,
                    "NFC" => Some(Normalization::Nfc),
                    "NFD" => Some(Normalization::Nfd),
                    "NFKC" => Some(Normalization::Nfkc),
                    "NFKD" => Some(Normalization::Nfkd),
                    _ => {
                        return Err(Error::dynamic(
                            Code::SESU0011,
                            format!("the form {word:?} is not supported"),
                        ));
                    }
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Whether the printer's own XML or text is what they ask for, but for what stands before and
    /// between the items.
    pub(crate) fn are_plain(&self) -> bool {
        matches!(self.method, Method::Xml | Method::Text)
            && self.is_unicode()
            && self.doctype_system.is_none()
            && self.cdata_elements.is_empty()
            && self.unindented_elements.is_empty()
            && self.character_map.is_empty()
            && self.normalization.is_none()
    }

    pub(crate) fn encoding(&self) -> &str {
        self.encoding.as_deref().unwrap_or("UTF-8")
    }

    /// For any other encoding only ASCII is written, which reads the same in it.
    pub(super) fn is_unicode(&self) -> bool {
        self.encoding()
            .get(..3)
            .is_some_and(|it| it.eq_ignore_ascii_case("utf"))
    }

    /// [`Parameters::preamble`] for output that is not transcoded.
    pub(crate) fn preamble_in_utf_8(&self) -> Result<String> {
        let encoding = encoding_rs::Encoding::for_label(self.encoding().as_bytes());
        let preamble = match encoding.is_some_and(|it| !it.is_ascii_compatible()) {
            true => Err(Error::dynamic(
                Code::SESU0007,
                format!("output cannot be in {}", self.encoding()),
            )),
            false => self.preamble(),
        };
        preamble.map_err(Error::into_static)
    }

    /// What comes before the first item. Fails if the parameters do not go together.
    pub(crate) fn preamble(&self) -> Result<String> {
        let version = self.version.as_deref().unwrap_or("1.0");
        let is_xml = matches!(self.method, Method::Xml | Method::Xhtml);
        let has_declaration = self.has_declaration.unwrap_or(self.standalone.is_some());
        let known = encoding_rs::Encoding::for_label_no_replacement(self.encoding().as_bytes());
        let (code, fault) = match () {
            _ if known.is_none() => (
                Code::SESU0007,
                format!("the encoding {} is not supported", self.encoding()),
            ),
            _ if is_xml && !matches!(version, "1.0" | "1.1") => {
                (Code::SESU0013, format!("there is no XML {version}"))
            }
            _ if is_xml
                && !has_declaration
                && (self.standalone.is_some()
                    || version != "1.0" && self.doctype_system.is_some()) =>
            {
                (
                    Code::SEPM0009,
                    "these options need omit-xml-declaration to be `no`".into(),
                )
            }
            _ => {
                let mut text = String::from_iter(self.has_byte_order_mark.then_some('\u{FEFF}'));
                if is_xml && has_declaration {
                    let standalone = self.standalone.map_or("", |it| {
                        if it {
                            " standalone=\"yes\""
                        } else {
                            " standalone=\"no\""
                        }
                    });
                    text += &format!(
                        "<?xml version=\"{version}\" encoding=\"{}\"{standalone}?>",
                        self.encoding()
                    );
                }
                return Ok(text);
            }
        };
        Err(Error::dynamic(code, fault))
    }
}
