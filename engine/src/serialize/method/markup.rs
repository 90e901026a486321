//! The methods `xml`, `xhtml` and `html`.

use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;

use super::characters::LITERAL;
use super::{Method, Parameters, Serializer, html};
use crate::error::{Code, Error, Result};
use crate::serialize::indent::is_blank;
use crate::xdm::{Node, NodeId, NodeKind, QName, Tree};

/// An element or a document whose children are being written.
struct Open {
    node: NodeId,
    name: String,
    has_lines: bool,
    /// No white space may be added anywhere below it.
    is_fixed: bool,
    /// How many bindings were in force outside it.
    outer_bindings: usize,
}

struct MarkupWriter<'a> {
    parameters: &'a Parameters,
    method: Method,
    is_html_5: bool,
    tree: &'a Tree,
    open: Vec<Open>,
    bindings: Vec<(&'a str, &'a str)>,
    out: &'a mut String,
}

pub(super) fn write(
    serializer: &Serializer,
    method: Method,
    document: &Node,
    out: &mut String,
) -> Result<()> {
    let parameters = serializer.parameters;
    let tree = &*document.tree;
    let kinds = || tree.children(document.id).map(|it| tree.kind(it));
    let is_one_element = kinds().filter(|&it| it == NodeKind::Element).count() <= 1
        && kinds().all(|it| it != NodeKind::Text);
    if method != Method::Html
        && !is_one_element
        && (parameters.doctype_system.is_some() || parameters.standalone.is_some())
    {
        return Err(Error::dynamic(
            Code::SEPM0004,
            "a DOCTYPE and `standalone` are for one element",
        ));
    }
    let version = parameters
        .version
        .as_ref()
        .filter(|_| method == Method::Html)
        .and_then(|it| it.parse().ok());
    let version = parameters
        .html_version
        .or(version)
        .unwrap_or(if method == Method::Html { 5.0 } else { 1.0 });
    let is_html_5 = method != Method::Xml && version >= 5.0;
    let mut writer = MarkupWriter {
        parameters,
        method,
        is_html_5,
        tree,
        open: Vec::new(),
        bindings: Vec::new(),
        out,
    };
    writer.enter(document.id, String::new(), 0);
    let mut next = NodeId(document.id.0 + 1);
    while let Some(parent) = writer.open.last() {
        if next >= tree.end(parent.node) {
            writer.leave();
        } else {
            next = writer.node(next)?;
        }
        serializer.budget.check(writer.out.len())?;
    }
    Ok(())
}

impl<'a> MarkupWriter<'a> {
    /// The name of an element of HTML.
    fn in_html(&self, node: NodeId) -> Option<&'a str> {
        let name = self.tree.name(node);
        let is_html = match self.method {
            _ if self.tree.kind(node) != NodeKind::Element => false,
            _ if self.is_html_5 => ["", html::XHTML].contains(&&*name.uri),
            Method::Html => name.uri.is_empty(),
            method => method == Method::Xhtml && *name.uri == *html::XHTML,
        };
        is_html.then_some(&name.local)
    }

    fn attribute_value(&self, element: NodeId, written: &str) -> Option<&'a str> {
        let tree = self.tree;
        let found = tree
            .attributes(element)
            .find(|&it| tree.name(it).to_string().eq_ignore_ascii_case(written));
        found.map(|it| tree.value(it))
    }

    fn is_listed(&self, list: &[QName], node: NodeId) -> bool {
        let in_any_case = |it: &QName| {
            self.method == Method::Html
                && self
                    .in_html(node)
                    .is_some_and(|own| it.uri.is_empty() && own.eq_ignore_ascii_case(&it.local))
        };
        list.iter()
            .any(|it| it.expands_like(self.tree.name(node)) || in_any_case(it))
    }

    fn enter(&mut self, node: NodeId, name: String, outer_bindings: usize) {
        let tree = self.tree;
        let has_text = tree
            .children(node)
            .any(|it| tree.kind(it) == NodeKind::Text && !is_blank(tree.value(it).as_bytes()));
        let is_fixed = !self.parameters.indents
            || has_text
            || self.open.last().is_some_and(|it| it.is_fixed)
            || self.attribute_value(node, "xml:space") == Some("preserve")
            || self.is_listed(&self.parameters.unindented_elements, node)
            || self
                .in_html(node)
                .is_some_and(|it| html::is_formatted(it) || html::is_inline(it));
        let has_lines = !is_fixed
            && tree
                .children(node)
                .any(|it| tree.kind(it) == NodeKind::Element)
            && !tree
                .children(node)
                .any(|it| self.in_html(it).is_some_and(html::is_inline));
        self.open.push(Open {
            node,
            name,
            has_lines,
            is_fixed,
            outer_bindings,
        });
    }

    fn leave(&mut self) {
        let Some(open) = self.open.pop().filter(|_| !self.open.is_empty()) else {
            return;
        };
        if open.has_lines {
            self.begin_line();
        }
        self.bindings.truncate(open.outer_bindings);
        _ = write!(self.out, "</{}>", open.name);
    }

    fn begin_line(&mut self) {
        if !self.out.is_empty() {
            _ = write!(self.out, "\n{:1$}", "", 2 * (self.open.len() - 1).min(60));
        }
    }

    /// Gives the node to go on with.
    fn node(&mut self, node: NodeId) -> Result<NodeId> {
        let tree = self.tree;
        let &Open {
            node: parent,
            has_lines,
            ..
        } = &self.open[self.open.len() - 1];
        let value = tree.value(node);
        let is_content_type = |it: &str| it.trim().eq_ignore_ascii_case("content-type");
        let is_replaced = self.adds_content_type(parent)
            && self
                .in_html(node)
                .is_some_and(|it| it.eq_ignore_ascii_case("meta"))
            && self
                .attribute_value(node, "http-equiv")
                .is_some_and(is_content_type);
        match tree.kind(node) {
            NodeKind::Attribute => {}
            _ if is_replaced => {}
            NodeKind::Text if has_lines => {}
            NodeKind::Text => self.text(value, parent)?,
            kind => {
                if has_lines {
                    self.begin_line();
                }
                let markup = match (kind, self.method) {
                    (NodeKind::Element, _) => return self.start(node),
                    (NodeKind::Comment, _) => format!("<!--{value}-->"),
                    (_, Method::Html) if value.contains('>') => {
                        return Err(Error::dynamic(
                            Code::SERE0015,
                            "an instruction in HTML cannot hold `>`",
                        ));
                    }
                    (_, method) => {
                        let space = if value.is_empty() { "" } else { " " };
                        format!(
                            "<?{}{space}{value}{}>",
                            tree.name(node),
                            if method == Method::Html { "" } else { "?" }
                        )
                    }
                };
                self.parameters.write_unmapped(&markup, self.out, LITERAL)?;
            }
        }
        Ok(tree.end(node))
    }

    fn adds_content_type(&self, node: NodeId) -> bool {
        !self.parameters.omits_content_type
            && self
                .in_html(node)
                .is_some_and(|it| it.eq_ignore_ascii_case("head"))
    }

    fn is_raw(&self) -> bool {
        self.method == Method::Html
            && self
                .open
                .iter()
                .any(|it| self.in_html(it.node).is_some_and(html::is_raw))
    }

    fn text(&mut self, text: &str, parent: NodeId) -> Result<()> {
        let takes_cdata = self.method != Method::Html || self.in_html(parent).is_none();
        if self.is_raw() {
            self.parameters.write_mapped(text, self.out, LITERAL)
        } else if takes_cdata && self.is_listed(&self.parameters.cdata_elements, parent) {
            let mut sections = String::from("<![CDATA[");
            self.parameters.write_unmapped(
                &text.replace("]]>", "]]]]><![CDATA[>"),
                &mut sections,
                &|c, is_encodable, out| {
                    match is_encodable && c != '\r' {
                        true => out.push(c),
                        false => _ = write!(out, "]]>&#x{:X};<![CDATA[", c as u32),
                    }
                    Ok(())
                },
            )?;
            *self.out += &(sections + "]]>").replace("<![CDATA[]]>", "");
            Ok(())
        } else {
            self.escaped(text, "<>&")
        }
    }

    /// `special` are those that need a reference here, besides the controls.
    fn escaped(&mut self, text: &str, special: &str) -> Result<()> {
        let refuses_controls = self.method == Method::Html && !self.is_html_5;
        self.parameters
            .write_mapped(text, self.out, &|c, is_encodable, out| {
                match c {
                    '\u{7F}'..='\u{9F}' if refuses_controls => {
                        return Err(Error::dynamic(Code::SERE0014, format!("HTML has no {c:?}")));
                    }
                    _ if is_encodable
                        && !special.contains(c)
                        && (!c.is_control() && c != '\u{2028}' || c == '\n' || c == '\t') =>
                    {
                        out.push(c)
                    }
                    '<' => *out += "&lt;",
                    '>' => *out += "&gt;",
                    '&' => *out += "&amp;",
                    '"' => *out += "&quot;",
                    _ => _ = write!(out, "&#x{:X};", c as u32),
                }
                Ok(())
            })
    }

    fn doctype(&mut self, name: &str, element: NodeId) {
        let quoted = |text: &str| {
            if text.contains('"') {
                format!("'{text}'")
            } else {
                format!("\"{text}\"")
            }
        };
        let name = if self.method == Method::Html {
            "html"
        } else {
            name
        };
        let identifiers = match (
            &self.parameters.doctype_public,
            &self.parameters.doctype_system,
        ) {
            (Some(public), Some(system)) => {
                format!(" PUBLIC {} {}", quoted(public), quoted(system))
            }
            (None, Some(system)) => format!(" SYSTEM {}", quoted(system)),
            (Some(public), None) if self.method == Method::Html => {
                format!(" PUBLIC {}", quoted(public))
            }
            _ if self.is_html_5
                && self
                    .in_html(element)
                    .is_some_and(|it| it.eq_ignore_ascii_case("html")) =>
            {
                String::new()
            }
            _ => return,
        };
        _ = write!(
            self.out,
            "<!DOCTYPE {name}{identifiers}>{}",
            if self.parameters.indents { "\n" } else { "" }
        );
    }

    fn declare(&mut self, prefix: &'a str, uri: &'a str) -> Result<()> {
        let bound = self
            .bindings
            .iter()
            .rfind(|it| it.0 == prefix)
            .map_or("", |it| it.1);
        if bound == uri || prefix == "xml" || uri.is_empty() && !prefix.is_empty() {
            return Ok(());
        }
        self.bindings.push((prefix, uri));
        _ = write!(
            self.out,
            " xmlns{}{prefix}=\"",
            if prefix.is_empty() { "" } else { ":" }
        );
        self.escaped(uri, "<&\"\n\t").map(|()| self.out.push('"'))
    }

    fn start(&mut self, element: NodeId) -> Result<NodeId> {
        let tree = self.tree;
        let name = tree.name(element);
        let is_unprefixed = |uri: &str| self.is_html_5 && html::UNPREFIXED.contains(&uri);
        let prefix = if is_unprefixed(&name.uri) {
            ""
        } else {
            &*name.prefix
        };
        let written = if prefix.is_empty() {
            name.local.to_string()
        } else {
            name.to_string()
        };
        let in_scope = tree
            .namespaces(tree.scope(element))
            .into_iter()
            .map(|it| (&**it.0, &**it.1));
        let others: Vec<_> = in_scope
            .filter(|it| it.0 != prefix && !is_unprefixed(it.1))
            .collect();
        let parent = self.open[self.open.len() - 1].node;
        if self.open.len() == 1
            && tree
                .children(parent)
                .find(|&it| tree.kind(it) == NodeKind::Element)
                == Some(element)
        {
            self.doctype(&written, element);
        }
        self.parameters
            .write_unmapped(&format!("<{written}"), self.out, LITERAL)?;
        let outer_bindings = self.bindings.len();
        let used = tree
            .attributes(element)
            .map(|it| (&*tree.name(it).prefix, &*tree.name(it).uri))
            .filter(|it| !it.0.is_empty());
        for (prefix, uri) in [(prefix, &*name.uri)].into_iter().chain(others).chain(used) {
            self.declare(prefix, uri)?;
        }
        tree.attributes(element)
            .try_for_each(|it| self.attribute(it, element))?;
        let in_html = self.in_html(element);
        let is_void = in_html.is_some_and(|it| html::is_void(it, self.is_html_5));
        let empty_end = match self.method {
            Method::Html if in_html.is_some() => is_void.then_some(">"),
            Method::Xhtml => is_void.then_some(" />"),
            _ => Some("/>"),
        };
        if let (Some(end), None) = (empty_end, tree.children(element).next()) {
            *self.out += end;
            self.bindings.truncate(outer_bindings);
            return Ok(tree.end(element));
        }
        self.out.push('>');
        self.enter(element, written, outer_bindings);
        if self.adds_content_type(element) {
            let media_type = self.parameters.media_type.as_deref().unwrap_or("text/html");
            *self.out += "<meta http-equiv=\"Content-Type\" content=\"";
            self.escaped(
                &format!("{media_type}; charset={}", self.parameters.encoding()),
                "&\"",
            )?;
            *self.out += if self.method == Method::Html {
                "\">"
            } else {
                "\" />"
            };
        }
        Ok(NodeId(element.0 + 1))
    }

    fn attribute(&mut self, attribute: NodeId, element: NodeId) -> Result<()> {
        let (name, mut value) = (
            self.tree.name(attribute),
            self.tree.value(attribute).to_owned(),
        );
        let in_html = self.in_html(element).filter(|_| name.uri.is_empty());
        let is_html = self.method == Method::Html && in_html.is_some();
        self.parameters
            .write_unmapped(&format!(" {name}"), self.out, LITERAL)?;
        if is_html && html::is_boolean(&name.local) && value.eq_ignore_ascii_case(&name.local) {
            return Ok(());
        }
        if !self.parameters.keeps_uris && in_html.is_some_and(|it| html::is_uri(it, &name.local)) {
            let byte = |it: u8| {
                if (b' '..=b'~').contains(&it) {
                    char::from(it).to_string()
                } else {
                    format!("%{it:02X}")
                }
            };
            value = value.nfc().collect::<String>().bytes().map(byte).collect();
        }
        *self.out += "=\"";
        match is_html {
            _ if self.is_raw() => self.escaped(&value, "\"")?,
            true => {
                for (index, part) in value.split("&{").enumerate() {
                    *self.out += if index > 0 { "&{" } else { "" };
                    self.escaped(part, "&\"")?;
                }
            }
            false => self.escaped(&value, "<>&\"\n\t")?,
        }
        self.out.push('"');
        Ok(())
    }
}
