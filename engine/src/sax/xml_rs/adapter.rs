//! Turns the events of xml-rs into ours.

use xml::name::OwnedName;
use xml::namespace::Namespace;
use xml::reader::XmlEvent;

use crate::error::{Note, Result};
use crate::sax::dtd::{self, Allowance};
use crate::sax::fault::Fault;
use crate::sax::names::{Meaning, NameRole};
use crate::sax::namespaces::Namespaces;
use crate::sax::tag::{Attributes, TextOrigin};
use crate::sax::{Content, Handler, Interest, ParserOptions, StartTag};

/// Passes xml-rs events to a handler. All spans are empty.
pub(crate) struct EventAdapter {
    options: ParserOptions,
    /// For each open element: the interest in its content, the bindings in force outside it, and
    /// where its name starts in `names`.
    open: Vec<(Interest, usize, usize)>,
    names: String,
    namespaces: Namespaces,
    attributes: Attributes,
    tag: String,
}

impl EventAdapter {
    pub(crate) fn new(options: &ParserOptions) -> Self {
        let (open, names, namespaces, attributes, tag) = Default::default();
        Self {
            options: options.clone(),
            open,
            names,
            namespaces,
            attributes,
            tag,
        }
    }

    pub(crate) fn event<H: Handler>(&mut self, event: &XmlEvent, handler: &mut H) -> Result<()> {
        let interest = self
            .open
            .last()
            .map_or_else(|| handler.top_level(), |&(interest, ..)| interest);
        match event {
            XmlEvent::StartElement { .. } if self.open.len() >= self.options.max_depth => {
                return Err(Fault::too_deep(0, self.options.max_depth).error);
            }
            XmlEvent::StartElement { .. }
                if interest == Interest::Skip && !handler.is_copying() =>
            {
                self.open
                    .push((Interest::Skip, self.namespaces.len(), self.names.len()));
            }
            XmlEvent::StartElement {
                name,
                attributes,
                namespace,
            } => {
                let inherited = self.namespaces.len();
                self.declare(
                    namespace,
                    name,
                    attributes.iter().map(|attribute| &attribute.name),
                );
                self.attributes.clear();
                for attribute in attributes {
                    let meaning = self.spell(&attribute.name, NameRole::Attribute, handler);
                    self.attributes
                        .supply(&self.tag[1..], &attribute.value, meaning);
                }
                let meaning = self.spell(name, NameRole::Element, handler);
                self.attributes.list_uses();
                let text = self.tag.as_str();
                let namespaces = &self.namespaces;
                let Attributes { slots, uses, spare } = &self.attributes;
                let origin = TextOrigin::Foreign;
                let bounds = [0, text.len(), text.len()];
                let tag = StartTag {
                    text,
                    origin,
                    bounds,
                    leaf: None,
                    meaning,
                    slots,
                    uses,
                    spare,
                    namespaces,
                    inherited,
                };
                let inner = match interest {
                    Interest::Skip => Interest::Skip,
                    _ => handler.start(&tag),
                };
                handler.irregular(0);
                handler.content(Content::Start(&tag), 0);
                self.open.push((inner, inherited, self.names.len()));
                self.names.push_str(&text[1..]);
            }
            XmlEvent::EndElement { .. } => {
                let (_, inherited, name) = self
                    .open
                    .pop()
                    .ok_or_else(|| Fault::new(0, "an end tag has no start tag").error)?;
                handler.content(Content::End(&self.names[name..]), 0);
                self.names.truncate(name);
                if interest != Interest::Skip {
                    handler.end(0..0);
                }
                self.namespaces.truncate(inherited);
            }
            XmlEvent::EndDocument if !self.open.is_empty() => {
                return Err(Fault::new(0, "the input ends inside an element").error);
            }
            XmlEvent::Doctype { syntax } => self.warn_of_dtd(syntax, handler),
            XmlEvent::Characters(text) | XmlEvent::Whitespace(text) | XmlEvent::CData(text) => {
                if !text.is_empty() && !self.open.is_empty() {
                    handler.content(Content::Text(text), 0);
                    if interest == Interest::Everything {
                        handler.text(text, 0..0);
                    }
                }
            }
            XmlEvent::Comment(text) => {
                handler.content(Content::Misc(None, text, true), 0);
                if interest == Interest::Everything {
                    handler.comment(text, Some(0..0));
                }
            }
            XmlEvent::ProcessingInstruction { name, data } => {
                let data = data.as_deref().unwrap_or_default();
                handler.content(Content::Misc(Some(name), data, true), 0);
                if interest == Interest::Everything {
                    handler.instruction(name, data, Some(0..0));
                }
            }
            XmlEvent::StartDocument { .. } | XmlEvent::EndDocument => {}
        }
        Ok(())
    }

    /// xml-rs passes over some declarations without a word, which would change results unnoticed.
    fn warn_of_dtd<H: Handler>(&self, doctype: &str, handler: &mut H) {
        let Ok(Some(dtd)) = dtd::doctype(doctype, false, &self.options, &mut Allowance::at(0), 0)
        else {
            return;
        };
        if dtd.affects_attributes() || dtd.has_external_entities() {
            let message = "xml-rs applies no attribute defaults or types, and reads external entities as empty";
            handler.note(Note::new(message));
        }
    }

    /// xml-rs gives all the bindings in scope; a tag's own are those that differ from its parent's.
    /// Events made by hand may leave them out, so the names have the last word.
    fn declare<'a>(
        &mut self,
        in_scope: &'a Namespace,
        element: &'a OwnedName,
        attributes: impl Iterator<Item = &'a OwnedName>,
    ) {
        let names = attributes
            .filter(|name| name.prefix.is_some())
            .chain([element]);
        let used = names.map(|name| {
            (
                name.prefix_ref().unwrap_or_default(),
                name.namespace_ref().unwrap_or_default(),
            )
        });
        for (prefix, uri) in in_scope.iter().chain(used) {
            let (meaning, _) = self.namespaces.resolve(prefix, NameRole::Element);
            if !matches!(prefix, "xml" | "xmlns") && self.namespaces.uri(meaning.binding) != uri {
                self.namespaces.bind(prefix, uri);
            }
        }
    }

    /// Writes `<` and the name to `tag`.
    fn spell<H: Handler>(&mut self, name: &OwnedName, role: NameRole, handler: &mut H) -> Meaning {
        let prefix = name.prefix_ref().unwrap_or_default();
        self.tag.clear();
        self.tag.extend([
            "<",
            prefix,
            if prefix.is_empty() { "" } else { ":" },
            &name.local_name,
        ]);
        let (meaning, _) = self.namespaces.resolve(prefix, role);
        Meaning {
            symbol: handler.symbol(self.namespaces.name(&self.tag[1..], meaning)),
            ..meaning
        }
    }
}
