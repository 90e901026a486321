//! Text files, the URIs of a collection, and environment variables.

use std::borrow::Cow;
use std::io::Read;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::documents::unreadable;
use super::{Evaluator, State};
use crate::error::{Code, Error, ErrorKind, Result};
use crate::functions::{self, Function, resolve_uri};
use crate::syntax::chars::first_non_char;
use crate::xdm::{Atomic, Item, Sequence};

impl Evaluator<'_> {
    pub(super) fn call_on_resource(
        &mut self,
        function: Function,
        args: &mut [Sequence],
    ) -> Result<Sequence> {
        function.convert_arguments(args, self.rules())?;
        let [first, encoding] = [0, 1].map(|index| args.get(index)?.first()?.scalar().as_str());
        let state = &mut *self.state;
        let variables = || state.environment_variables.all().iter();
        let text = match (function, first) {
            (Function::AvailableEnvironmentVariables, _) => {
                return Ok(variables().map(|it| Atomic::string(&it.0)).collect());
            }
            (Function::EnvironmentVariable, name) => {
                return Ok(variables()
                    .filter(|it| Some(&*it.0) == name)
                    .map(|it| Atomic::string(&it.1))
                    .next_back()
                    .into());
            }
            (Function::UriCollection, uri) => {
                let uri = uri.map_or(Ok(String::new()), |it| state.absolute(it, Code::FODC0004))?;
                let resolver = state.documents.resolver()?;
                let members = resolver
                    .collection(&uri)
                    .map_err(|error| unreadable(&uri, error.into()))?;
                return Ok(members
                    .iter()
                    .map(|it| Atomic::AnyUri(resolver.canonical(it).into()))
                    .collect());
            }
            (Function::UnparsedTextAvailable, uri) => {
                return match uri.map(|uri| state.text(uri, encoding).and_then(only_characters)) {
                    Some(Err(error)) if error.kind() == ErrorKind::Limit => Err(error),
                    read => Ok(super::boolean(matches!(read, Some(Ok(_))))),
                };
            }
            (_, None) => return Ok(Sequence::new()),
            (_, Some(uri)) => state.text(uri, encoding)?,
        };
        match function {
            Function::JsonDoc => {
                args[0] = Sequence::one(Atomic::String(text));
                functions::call_with(Function::ParseJson, args, self)
            }
            Function::UnparsedText => Ok(Sequence::one(Atomic::String(only_characters(text)?))),
            _ => {
                let text = only_characters(text)?.replace("\r\n", "\n");
                let lines = text.split_terminator(['\n', '\r']);
                self.state
                    .cx
                    .budget
                    .check(text.len() + lines.clone().count() * size_of::<Item>())?;
                Ok(lines.map(Atomic::string).collect())
            }
        }
    }
}

impl State {
    fn absolute(&self, written: &str, code: Code) -> Result<String> {
        let Some(base) = &self.cx.base_uri else {
            return Ok(written.into());
        };
        let resolved = resolve_uri(written, base).filter(|it| !it.contains('#'));
        resolved.ok_or_else(|| {
            Error::dynamic(
                code,
                format!("{written:?} cannot be resolved against the base URI"),
            )
        })
    }

    /// A file is read once, so that it cannot change between two calls.
    fn text(&mut self, written: &str, encoding: Option<&str>) -> Result<Arc<str>> {
        let key = (
            self.absolute(written, Code::FOUT1170)?,
            encoding.map(String::from),
        );
        if let Some(known) = self.documents.texts.get(&key) {
            return Ok(known.clone());
        }
        let unreadable = |why: &str| Error::dynamic(Code::FOUT1170, format!("{written}: {why}"));
        let resolver = self
            .documents
            .resolver()
            .map_err(|it| unreadable(it.message()))?;
        let budget = &mut self.cx.budget;
        let room = budget.evaluation.saturating_sub(budget.held) as u64;
        let mut bytes = Vec::new();
        let read = resolver
            .open(&key.0)
            .and_then(|it| it.take(room.saturating_add(1)).read_to_end(&mut bytes));
        budget.check(read.map_err(|it| unreadable(&it.to_string()))?)?;
        let text: Arc<str> = decode(&bytes, encoding, written)?.into();
        budget.held += text.len();
        self.documents.texts.insert(key, text.clone());
        Ok(text)
    }
}

/// A byte order mark comes first, then the caller's label, then that of an XML declaration.
fn decode<'b>(bytes: &'b [u8], given: Option<&str>, uri: &str) -> Result<Cow<'b, str>> {
    let declared = || {
        let head = str::from_utf8(
            bytes
                .strip_prefix(b"<?xml ")?
                .split(|&it| it == b'>')
                .next()?,
        )
        .ok()?;
        head.split_once("encoding")?.1.split(['"', '\'']).nth(1)
    };
    let label = given.or_else(declared);
    let unknown = || {
        Error::dynamic(
            Code::FOUT1190,
            format!(
                "{uri}: the encoding {} is not supported",
                label.unwrap_or_default()
            ),
        )
    };
    let named = label
        .map_or(Some(UTF_8), |it| {
            Encoding::for_label_no_replacement(it.as_bytes())
        })
        .ok_or_else(unknown)?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((named, 0));
    // The web takes every label of Latin-1 for its superset.
    if encoding == WINDOWS_1252 && !label.is_some_and(|it| it.contains("1252")) {
        return Ok(encoding_rs::mem::decode_latin1(bytes));
    }
    encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .ok_or_else(|| {
            Error::dynamic(
                Code::FOUT1190,
                format!("{uri} is not in {}", encoding.name()),
            )
            .with_help("unparsed-text() takes an encoding as its second argument")
        })
}

fn only_characters(text: Arc<str>) -> Result<Arc<str>> {
    match first_non_char(&text) {
        Some(found) => Err(Error::dynamic(
            Code::FOUT1190,
            format!("the text holds U+{:04X}, which XML forbids", found as u32),
        )),
        None => Ok(text),
    }
}
