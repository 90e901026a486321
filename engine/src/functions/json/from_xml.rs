//! `xml-to-json`.

use foldhash::HashSet;

use super::reader::escape_length;
use super::strings::{escape, is_control, unescaped};
use crate::error::{Code, Error, Result};
use crate::mode::Mode;
use crate::xdm::{Atomic, AtomicType, Node, NodeId, NodeKind, Tree, parse_double, trim, uri};

const MAX_DEPTH: usize = 1000;

struct JsonWriter<'t> {
    tree: &'t Tree,
    indents: bool,
    out: String,
}

fn invalid(fault: &str) -> Error {
    Error::dynamic(
        Code::FOJS0006,
        format!("this XML stands for no JSON: {fault}"),
    )
}

fn boolean(text: &str) -> Result<bool> {
    let value = Atomic::parse(text, AtomicType::Boolean).map_err(|it| invalid(it.message()))?;
    Ok(value == Atomic::Boolean(true))
}

pub(super) fn write(node: &Node, indents: bool) -> Result<String> {
    let mut writer = JsonWriter {
        tree: &node.tree,
        indents,
        out: String::new(),
    };
    let root = match node.kind() {
        NodeKind::Document if let [only] = writer.elements(node.id)?[..] => only,
        NodeKind::Element => node.id,
        _ => return Err(invalid("it is not one element")),
    };
    writer.value(root, 0).map(|()| writer.out)
}

impl<'t> JsonWriter<'t> {
    fn elements(&self, parent: NodeId) -> Result<Vec<NodeId>> {
        let tree = self.tree;
        if tree
            .children(parent)
            .any(|it| tree.kind(it) == NodeKind::Text && !trim(tree.value(it)).is_empty())
        {
            return Err(invalid("text stands beside elements"));
        }
        Ok(tree
            .children(parent)
            .filter(|&it| tree.kind(it) == NodeKind::Element)
            .collect())
    }

    fn attribute(&self, element: NodeId, local: &str) -> Option<&'t str> {
        let tree = self.tree;
        let found = tree
            .attributes(element)
            .find(|&it| *tree.name(it).local == *local && tree.name(it).uri.is_empty());
        found.map(|it| tree.value(it))
    }

    fn value(&mut self, element: NodeId, depth: usize) -> Result<()> {
        let tree = self.tree;
        let (name, text) = (tree.name(element), tree.value(element));
        let is_allowed = |it| match (&*tree.name(it).uri, &*tree.name(it).local) {
            ("", "key") => true,
            ("", "escaped-key" | "escaped") => boolean(tree.value(it)).is_ok(),
            (namespace, _) => !["", uri::FUNCTIONS].contains(&namespace),
        };
        let is_leaf = || {
            tree.children(element)
                .all(|it| tree.kind(it) != NodeKind::Element)
        };
        match &*name.local {
            _ if depth > MAX_DEPTH => return Err(invalid("it nests too deeply")),
            _ if *name.uri != *uri::FUNCTIONS => {
                return Err(invalid(&format!(
                    "<{name}> is not in the namespace of `fn`"
                )));
            }
            _ if !tree.attributes(element).all(is_allowed) => {
                return Err(invalid(&format!("<{name}> has a wrong attribute")));
            }
            "map" => self.members(element, ['{', '}'], depth)?,
            "array" => self.members(element, ['[', ']'], depth)?,
            "null" if is_leaf() && trim(text).is_empty() => self.out += "null",
            "boolean" if is_leaf() => self.out += if boolean(text)? { "true" } else { "false" },
            "string" if is_leaf() => self.string(text, self.attribute(element, "escaped"))?,
            "number"
                if is_leaf()
                    && let Some(number) = parse_double(text).filter(|it| it.is_finite()) =>
            {
                self.out += &Atomic::Double(number).to_text(Mode::Strict)
            }
            _ => {
                return Err(invalid(&format!(
                    "<{name}> is unknown, or has wrong content"
                )));
            }
        }
        Ok(())
    }

    fn members(&mut self, parent: NodeId, [opener, closer]: [char; 2], depth: usize) -> Result<()> {
        let members = self.elements(parent)?;
        let mut keys = HashSet::default();
        self.out.push(opener);
        for (index, &member) in members.iter().enumerate() {
            self.out.extend((index > 0).then_some(','));
            self.begin_line(depth + 1);
            if opener == '{' {
                let start = self.out.len();
                let key = self
                    .attribute(member, "key")
                    .ok_or_else(|| invalid("an entry has no key"))?;
                self.string(key, self.attribute(member, "escaped-key"))?;
                if !keys.insert(unescaped(&self.out[start..])) {
                    return Err(invalid(&format!("the key {key:?} comes twice")));
                }
                self.out += if self.indents { ": " } else { ":" };
            }
            self.value(member, depth + 1)?;
        }
        if !members.is_empty() {
            self.begin_line(depth);
        }
        self.out.push(closer);
        Ok(())
    }

    fn begin_line(&mut self, depth: usize) {
        if self.indents {
            self.out += &format!("\n{:1$}", "", 2 * depth);
        }
    }

    /// `escaped` is the attribute that says whether the text has escape sequences already.
    fn string(&mut self, mut text: &str, escaped: Option<&str>) -> Result<()> {
        let is_escaped = escaped.map_or(Ok(false), boolean)?;
        self.out.push('"');
        while let Some(c) = text.chars().next() {
            let mut length = c.len_utf8();
            match c {
                '\\' if is_escaped => {
                    length = escape_length(text).ok_or_else(|| {
                        Error::dynamic(Code::FOJS0007, "a string has a wrong escape sequence")
                    })?;
                    self.out += &text[..length];
                }
                _ if matches!(c, '"' | '\\' | '/') || is_control(c) => {
                    escape(c as u16, &mut self.out)
                }
                _ => self.out.push(c),
            }
            text = &text[length..];
        }
        self.out.push('"');
        Ok(())
    }
}
