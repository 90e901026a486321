//! The second source: events from xml-rs.

use std::io::{self, Read};

use xml::common::Position as _;
use xml::name::OwnedName;
use xml::namespace::Namespace;
use xml::reader::{ErrorKind as XmlRsErrorKind, XmlEvent};
use xml::{EventReader, ParserConfig};

use super::dtd::{self, Allowance};
use super::fault::Fault;
use super::names::{Meaning, Role};
use super::namespaces::Namespaces;
use super::tag::{Attributes, Origin};
use super::{Handler, Interest, Options, StartTag};
use crate::error::{Error, ErrorKind, Note, Position, Result};
use crate::mode::Mode;

/// A reader set up as near to the options as xml-rs goes. It is not given the HTML entities, because it would
/// let them win over a document's own.
pub(crate) fn xml_rs_reader<R: Read>(input: R, options: &Options) -> EventReader<R> {
    let is_lenient = options.mode == Mode::Lenient;
    let encoding = options.encoding.and_then(|encoding| encoding.name().parse().ok());
    let mut config = ParserConfig::new()
        .ignore_comments(false)
        .coalesce_characters(false)
        .allow_multiple_root_elements(is_lenient)
        .ignore_invalid_encoding_declarations(encoding.is_some())
        .override_encoding(encoding)
        .max_attribute_length(options.max_memory)
        .max_data_length(options.max_memory);
    if let Some(dtd) = &options.dtd {
        config = config.add_entities(dtd.plain_entities());
    }
    config.create_reader(input)
}

pub(crate) fn xml_rs_error(error: xml::reader::Error) -> Error {
    let message = match error.kind() {
        XmlRsErrorKind::Io(cause) => return io::Error::new(cause.kind(), cause.to_string()).into(),
        XmlRsErrorKind::Syntax(message) => message.lines().next().unwrap_or_default().into(),
        XmlRsErrorKind::Utf8(_) => "the input is not valid UTF-8".into(),
        XmlRsErrorKind::UnexpectedEof => "the input ends too early".into(),
        _ => error.to_string(),
    };
    // xml-rs keeps no byte offset.
    let position = Position { line: error.position().row + 1, column: error.position().column + 1, offset: 0 };
    Error::new(ErrorKind::Input, message).at(position)
}

/// Passes xml-rs events to a handler. All spans are empty.
pub(crate) struct EventAdapter {
    options: Options,
    /// For each open element, the interest in its content and the bindings in force outside it.
    open: Vec<(Interest, usize)>,
    namespaces: Namespaces,
    attributes: Attributes,
    tag: String,
}

impl EventAdapter {
    pub(crate) fn new(options: &Options) -> Self {
        let (open, namespaces, attributes, tag) = Default::default();
        Self { options: options.clone(), open, namespaces, attributes, tag }
    }

    pub(crate) fn event<H: Handler>(&mut self, event: &XmlEvent, handler: &mut H) -> Result<()> {
        let interest = self.open.last().map_or_else(|| handler.top_level(), |&(interest, _)| interest);
        match event {
            XmlEvent::StartElement { .. } if self.open.len() >= self.options.max_depth => {
                return Err(Fault::too_deep(0, self.options.max_depth).error);
            }
            XmlEvent::StartElement { .. } if interest == Interest::Skip => {
                self.open.push((Interest::Skip, self.namespaces.len()));
            }
            XmlEvent::StartElement { name, attributes, namespace } => {
                let inherited = self.namespaces.len();
                self.declare(namespace, name, attributes.iter().map(|attribute| &attribute.name));
                self.attributes.clear();
                for attribute in attributes {
                    let meaning = self.spell(&attribute.name, Role::Attribute, handler);
                    self.attributes.supply(&self.tag[1..], &attribute.value, meaning);
                }
                let meaning = self.spell(name, Role::Element, handler);
                let (text, namespaces) = (self.tag.as_str(), &self.namespaces);
                let Attributes { slots, spare } = &self.attributes;
                let (origin, bounds) = (Origin::Foreign, [0, text.len(), text.len()]);
                let tag = StartTag { text, origin, bounds, meaning, slots, spare, namespaces, inherited };
                self.open.push((handler.start(&tag), inherited));
            }
            XmlEvent::EndElement { .. } => {
                let (_, inherited) =
                    self.open.pop().ok_or_else(|| Fault::new(0, "an end tag has no start tag").error)?;
                if interest != Interest::Skip {
                    handler.end(0..0);
                }
                self.namespaces.truncate(inherited);
            }
            XmlEvent::EndDocument if !self.open.is_empty() => {
                return Err(Fault::new(0, "the input ends inside an element").error);
            }
            XmlEvent::Doctype { syntax } => self.warn_of_dtd(syntax, handler),
            _ if interest != Interest::Everything => {}
            XmlEvent::Characters(text) | XmlEvent::Whitespace(text) | XmlEvent::CData(text) => {
                if !text.is_empty() && !self.open.is_empty() {
                    handler.text(text, 0..0);
                }
            }
            XmlEvent::Comment(text) => handler.comment(text, Some(0..0)),
            XmlEvent::ProcessingInstruction { name, data } => {
                handler.instruction(name, data.as_deref().unwrap_or_default(), Some(0..0));
            }
            XmlEvent::StartDocument { .. } | XmlEvent::EndDocument => {}
        }
        Ok(())
    }

    /// xml-rs passes over some declarations without a word, which would change results unnoticed.
    fn warn_of_dtd<H: Handler>(&self, doctype: &str, handler: &mut H) {
        let Ok(Some(dtd)) = dtd::doctype(doctype, false, &self.options, &mut Allowance::at(0), 0) else { return };
        if dtd.affects_attributes() || dtd.has_external_entities() {
            let message = "xml-rs applies no attribute defaults or types, and reads external entities as empty".into();
            handler.note(Note { message, position: None });
        }
    }

    /// xml-rs gives all the bindings in scope; a tag's own are those that differ from its parent's. Events made by
    /// hand may leave them out, so the names have the last word.
    fn declare<'a>(
        &mut self,
        in_scope: &'a Namespace,
        element: &'a OwnedName,
        attributes: impl Iterator<Item = &'a OwnedName>,
    ) {
        let names = attributes.filter(|name| name.prefix.is_some()).chain([element]);
        let used = names.map(|name| (name.prefix_ref().unwrap_or_default(), name.namespace_ref().unwrap_or_default()));
        for (prefix, uri) in in_scope.iter().chain(used) {
            let (meaning, _) = self.namespaces.resolve(prefix, Role::Element);
            if !matches!(prefix, "xml" | "xmlns") && self.namespaces.uri(meaning.binding) != uri {
                self.namespaces.bind(prefix, uri);
            }
        }
    }

    /// Writes `<` and the name to `tag`.
    fn spell<H: Handler>(&mut self, name: &OwnedName, role: Role, handler: &mut H) -> Meaning {
        let prefix = name.prefix_ref().unwrap_or_default();
        self.tag.clear();
        self.tag.extend(["<", prefix, if prefix.is_empty() { "" } else { ":" }, &name.local_name]);
        let (meaning, _) = self.namespaces.resolve(prefix, role);
        Meaning { symbol: handler.symbol(self.namespaces.name(&self.tag[1..], meaning)), ..meaning }
    }
}
