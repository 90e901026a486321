//! `json-to-xml`.

use foldhash::HashSet;

use super::reader::{JsonReader, Token};
use super::strings::{StringReader, unescaped};
use crate::error::{Code, Result};
use crate::functions::options::{Duplicates, repeated_key};
use crate::xdm::{Atomic, Builder, CopyMode, ElementSink, QName, Sequence, uri};

pub(super) fn document(
    reader: &mut JsonReader,
    strings: &mut StringReader,
    duplicates: Duplicates,
) -> Result<Sequence> {
    let mut out = builder(strings);
    out.start_document();
    element(reader, strings, duplicates, None, &mut out)?;
    out.end();
    Ok(Sequence::one(
        out.finish(strings.context().base_uri.clone()),
    ))
}

fn builder(strings: &StringReader) -> Builder {
    Builder::new(strings.context().rules.mode, CopyMode::ALL)
}

fn element(
    reader: &mut JsonReader,
    strings: &mut StringReader,
    duplicates: Duplicates,
    key: Option<&str>,
    out: &mut Builder,
) -> Result<()> {
    let token = reader.value()?;
    let name = match token {
        Token::Null => "null",
        Token::Boolean(_) => "boolean",
        Token::Number(_) => "number",
        Token::String(_) => "string",
        Token::Array => "array",
        Token::Object => "map",
    };
    out.start_element(&QName::new("", name, uri::FUNCTIONS), &[], true);
    let mut read = |written, flag, out: &mut Builder| {
        let text = strings.read(written)?;
        if strings.keeps_escapes && text.contains('\\') {
            out.attribute(&QName::new("", flag, ""), "true")?;
        }
        Ok::<_, crate::Error>(text.into_owned())
    };
    if let Some(key) = key {
        let key = read(key, "escaped-key", out)?;
        out.attribute(&QName::new("", "key", ""), &key)?;
    }
    match token {
        Token::Null => {}
        Token::Boolean(truth) => out.atomic(&Atomic::Boolean(truth)),
        Token::Number(text) => out.text(text),
        Token::String(written) => read(written, "escaped", out).map(|text| out.text(&text))?,
        Token::Array => {
            while reader.has_member()? {
                element(reader, strings, duplicates, None, out)?;
            }
        }
        Token::Object => {
            let mut seen = HashSet::default();
            while let Some(key) = reader.key()? {
                match duplicates {
                    _ if duplicates == Duplicates::Combine || seen.insert(unescaped(key)) => {
                        element(reader, strings, duplicates, Some(key), out)?
                    }
                    Duplicates::Reject => {
                        return Err(repeated_key(Code::FOJS0003, &Atomic::string(key)));
                    }
                    _ => {
                        let mut dropped = Box::new(builder(strings));
                        element(reader, strings, duplicates, None, &mut dropped)?;
                    }
                }
            }
        }
    }
    out.end();
    strings.context().budget.check(out.bytes())
}
