//! The parameters that `serialize()` is given, as a map or as an element.

use super::Parameters;
use crate::error::{Code, Error, Result};
use crate::syntax::Occurrence;
use crate::syntax::chars::split_qname;
use crate::xdm::{
    Atomic, AtomicType, Item, ItemType, Map, Node, NodeId, NodeKind, QName, Rules, Sequence,
    SequenceType, Tree, uri,
};

const FLAGS: &str = "indent omit-xml-declaration byte-order-mark standalone escape-uri-attributes include-content-type \
    allow-duplicate-names undeclare-prefixes";
const CHARACTER_MAPS: &str = "use-character-maps";

impl Parameters {
    pub(crate) fn given(item: Option<&Item>, rules: &Rules) -> Result<Parameters> {
        let mut parameters = Parameters::default();
        match item {
            None => {}
            Some(item) if let Some(map) = item.as_map() => parameters.set_from_map(map, rules)?,
            Some(Item::Node(node))
                if node.kind() == NodeKind::Element
                    && node.name().expands_like(&QName::new(
                        "",
                        "serialization-parameters",
                        uri::OUTPUT,
                    )) =>
            {
                parameters.set_from_element(node)?
            }
            Some(_) => {
                return Err(Error::dynamic(
                    Code::XPTY0004,
                    "the parameters must be a map or an output:serialization-parameters",
                ));
            }
        }
        Ok(parameters)
    }

    fn set_from_map(&mut self, map: &Map, rules: &Rules) -> Result<()> {
        let no_prefix = |text: &str| {
            split_qname(text)
                .filter(|it| it.0.is_empty())
                .map(|it| QName::new("", it.1, ""))
        };
        for (name, value) in map
            .entries()
            .filter_map(|(key, value)| Some((key.as_str()?, value)))
        {
            let (kind, occurrence) = match name {
                _ if value.is_empty() => continue,
                CHARACTER_MAPS => {
                    self.set_character_map(value, rules)?;
                    continue;
                }
                "cdata-section-elements" | "suppress-indentation" => {
                    (AtomicType::QName, Occurrence::Any)
                }
                "html-version" => (AtomicType::Decimal, Occurrence::One),
                "method" | "json-node-output-method" => (AtomicType::Any, Occurrence::One),
                _ if FLAGS.split(' ').any(|it| it == name) => {
                    (AtomicType::Boolean, Occurrence::One)
                }
                _ if Parameters::default()
                    .set(name, "", &no_prefix)
                    .is_ok_and(|is_known| !is_known) =>
                {
                    continue;
                }
                _ => (AtomicType::String, Occurrence::One),
            };
            let wanted = SequenceType {
                item: ItemType::Atomic(kind),
                occurrence,
            };
            let word = |item: &Item| match item.atomize() {
                Atomic::QName(name) => format!("Q{{{}}}{}", name.uri, name.local),
                other => other.to_text(rules.mode).into(),
            };
            let words: Vec<_> = rules
                .convert(value.clone(), &wanted)?
                .iter()
                .map(word)
                .collect();
            self.set(name, &words.join(" "), &no_prefix)?;
        }
        Ok(())
    }

    fn set_character_map(&mut self, value: &Sequence, rules: &Rules) -> Result<()> {
        let text = SequenceType::one(ItemType::Atomic(AtomicType::String));
        let wanted = SequenceType::one(ItemType::Map(Some((AtomicType::String, text).into())));
        let maps = wanted.check(rules.flatten(value.clone(), None)?, Code::XPTY0004)?;
        for (key, instead) in maps.iter().filter_map(Item::as_map).flat_map(Map::entries) {
            let only = key.to_text(rules.mode).parse();
            let only = only.map_err(|_| {
                Error::dynamic(
                    Code::SEPM0016,
                    "each key of a character map is one character",
                )
            })?;
            self.character_map
                .push((only, rules.string(instead)?.into()));
        }
        Ok(())
    }

    fn set_from_element(&mut self, root: &Node) -> Result<()> {
        let tree = &*root.tree;
        attributes(tree, root.id, [])?;
        let mut seen = Vec::<&QName>::new();
        for element in elements(tree, root.id) {
            let name = tree.name(element);
            if seen.iter().any(|it| it.expands_like(name)) {
                return Err(Error::dynamic(
                    Code::SEPM0019,
                    format!("<{name}> comes twice"),
                ));
            }
            seen.push(name);
            let resolve = |text: &str| {
                let (prefix, local) = split_qname(text)?;
                let uri = tree.lookup(tree.scope(element), prefix);
                (prefix.is_empty() || !uri.is_empty()).then(|| QName::new(prefix, local, uri))
            };
            match (&*name.uri, &*name.local) {
                (uri::OUTPUT, CHARACTER_MAPS) => self.add_character_maps(tree, element)?,
                (uri::OUTPUT, local) => {
                    let [value] = attributes(tree, element, ["value"])?;
                    self.set(local, value, &resolve)
                        .ok()
                        .filter(|is_known| *is_known)
                        .ok_or_else(|| invalid(name))?;
                }
                ("", _) => return Err(invalid(name)),
                _ => {}
            }
        }
        Ok(())
    }

    fn add_character_maps(&mut self, tree: &Tree, parent: NodeId) -> Result<()> {
        attributes(tree, parent, [])?;
        for element in elements(tree, parent) {
            let name = tree.name(element);
            let [from, to] = attributes(tree, element, ["character", "map-string"])?;
            let is_map = name.expands_like(&QName::new("", "character-map", uri::OUTPUT));
            let from = from
                .parse()
                .ok()
                .filter(|_| is_map)
                .ok_or_else(|| invalid(name))?;
            if self.character_map.iter().any(|it| it.0 == from) {
                return Err(Error::dynamic(
                    Code::SEPM0018,
                    format!("{from:?} is mapped twice"),
                ));
            }
            self.character_map.push((from, to.into()));
        }
        Ok(())
    }
}

fn invalid(name: &QName) -> Error {
    Error::dynamic(
        Code::SEPM0017,
        format!("<{name}> is no valid serialization parameter"),
    )
}

fn elements(tree: &Tree, parent: NodeId) -> impl Iterator<Item = NodeId> {
    tree.children(parent)
        .filter(|&it| tree.kind(it) == NodeKind::Element)
}

/// The values of an element's attributes, if in no namespace it has just these.
fn attributes<'t, const N: usize>(
    tree: &'t Tree,
    element: NodeId,
    names: [&str; N],
) -> Result<[&'t str; N]> {
    let own = || {
        tree.attributes(element)
            .filter(|&it| tree.name(it).uri.is_empty())
    };
    let found = names.map(|name| own().find(|&it| *tree.name(it).local == *name));
    match own().count() == N && found.iter().all(Option::is_some) {
        true => Ok(found.map(|it| it.map_or("", |it| tree.value(it)))),
        false => Err(invalid(tree.name(element))),
    }
}
