//! `parse-json`, `json-to-xml` and `xml-to-json`.

mod from_xml;
mod reader;
mod strings;
mod to_xml;

use reader::{JsonReader, Token};
use strings::StringReader;

use super::context::{given_text, required};
use super::options::{Duplicates, OptionMap};
use super::{Caller, Function, string};
use crate::error::{Code, Error, Result};
use crate::xdm::{Array, Atomic, Item, Map, Sequence};

pub(super) fn call(
    function: Function,
    args: &[Sequence],
    caller: &mut dyn Caller,
) -> Result<Sequence> {
    let options = OptionMap::of(args.get(1))?;
    let rules = &caller.context().rules;
    if function == Function::XmlToJson {
        let indents = options.flag("indent", rules)?;
        let written = |item: &Item| from_xml::write(required(item.as_node(), "a node")?, indents);
        return args[0]
            .first()
            .map_or(Ok(Sequence::new()), |it| Ok(string(&written(it)?)));
    }
    options.flag("liberal", rules)?;
    let (first, reject) = (
        ("use-first", Duplicates::UseFirst),
        ("reject", Duplicates::Reject),
    );
    let duplicates = match function {
        Function::JsonToXml if options.flag("validate", rules)? => {
            return Err(Error::dynamic(Code::FOJS0004, "nothing can be validated"));
        }
        Function::JsonToXml => options.choice(
            "duplicates",
            &[("retain", Duplicates::Combine), first, reject],
            rules,
        )?,
        _ => options.choice(
            "duplicates",
            &[first, ("use-last", Duplicates::UseLast), reject],
            rules,
        )?,
    };
    let mut strings = StringReader::new(&options, caller)?;
    let Some(text) = given_text(args, 0) else {
        return Ok(Sequence::new());
    };
    let mut reader = JsonReader::new(text);
    let value = match function {
        Function::JsonToXml => to_xml::document(&mut reader, &mut strings, duplicates)?,
        _ => value(&mut reader, &mut strings, duplicates)?,
    };
    reader.finish().map(|()| value)
}

fn value(
    reader: &mut JsonReader,
    strings: &mut StringReader,
    duplicates: Duplicates,
) -> Result<Sequence> {
    let made: Item = match reader.value()? {
        Token::Null => return Ok(Sequence::new()),
        Token::Boolean(truth) => Atomic::Boolean(truth).into(),
        Token::Number(text) => Atomic::Double(text.parse().unwrap_or(f64::NAN)).into(),
        Token::String(written) => Atomic::string(&strings.read(written)?).into(),
        Token::Array => {
            let mut array = Array::default();
            while reader.has_member()? {
                array.push(value(reader, strings, duplicates)?);
                strings.context().budget.check(array.bytes())?;
            }
            array.into_item()?
        }
        Token::Object => {
            let mut map = Map::default();
            while let Some(key) = reader.key()? {
                let key = Atomic::string(&strings.read(key)?);
                duplicates.insert(&mut map, key, value(reader, strings, duplicates)?)?;
                strings.context().budget.check(map.bytes())?;
            }
            map.into_item()?
        }
    };
    Ok(Sequence::one(made))
}
