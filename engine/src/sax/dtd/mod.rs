//! What a non-validating processor takes from a DTD: entities, and the defaults and types of attributes.
//!
//! Nothing that a document names is ever opened. The only external declarations are those the user supplies.

mod allowance;
mod cursor;
mod declaration;
mod entity;
mod external;
mod markup;
mod normalise;
mod subset;

use std::collections::HashMap;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

pub(super) use allowance::Allowance;
pub(super) use cursor::check_target;
pub(super) use declaration::Declaration;
use entity::Entity;
pub(super) use entity::{Replacement, blame, check_nesting, replacement};
pub(crate) use external::ExternalDtd;
pub(super) use normalise::Normaliser;
pub(super) use subset::doctype;

/// Roughly what a declaration costs besides its text.
const DECLARATION_BYTES: usize = 96;

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Dtd {
    entities: HashMap<Box<str>, Entity>,
    lists: HashMap<Box<str>, AttributeList>,
    affects_attributes: bool,
    /// It is all internal, was all read, and uses parameter entities. XML then calls an undeclared entity invalid but
    /// well-formed, and no other DTD could declare it.
    forgives_undeclared: bool,
    /// The system identifiers of the parameter entities that were referred to, but not read.
    unread_files: Vec<Box<str>>,
    bytes: usize,
}

/// The attributes declared for one element type.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct AttributeList {
    declared: HashMap<Box<str>, Declared>,
    defaults: Vec<(Box<str>, Box<str>)>,
    has_tokens: bool,
}

#[derive(Debug, PartialEq, Eq)]
struct Declared {
    /// Any type but CDATA: spaces are trimmed and collapsed.
    is_tokens: bool,
    /// An index into the list's defaults.
    default: Option<usize>,
}

impl Dtd {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Whether any start tag is read differently because of it.
    pub fn affects_attributes(&self) -> bool {
        self.affects_attributes
    }

    pub fn has_external_entities(&self) -> bool {
        self.entities.values().any(|entity| *entity == Entity::External)
    }

    /// Whether a reference to this entity is to be kept as it is written.
    pub fn forgives(&self, name: &str) -> bool {
        self.forgives_undeclared && !self.entities.contains_key(name)
    }

    /// `None` unless the declarations change how the element's tags are read.
    pub fn attributes_of(&self, element: &str) -> Option<&AttributeList> {
        self.lists.get(element).filter(|list| list.has_tokens || !list.defaults.is_empty())
    }

    /// The first declaration of an attribute binds.
    fn declare_attribute(&mut self, element: &str, name: &str, is_tokens: bool, default: Option<String>) {
        let list = self.lists.entry(element.into()).or_default();
        if list.declared.contains_key(name) {
            return;
        }
        self.bytes += 2 * DECLARATION_BYTES + element.len() + name.len() + default.as_ref().map_or(0, String::len);
        self.affects_attributes |= is_tokens || default.is_some();
        list.has_tokens |= is_tokens;
        list.declared
            .insert(name.into(), Declared { is_tokens, default: default.as_ref().map(|_| list.defaults.len()) });
        list.defaults.extend(default.map(|value| (name.into(), value.into())));
    }

    fn into_shared(self) -> Option<Arc<Self>> {
        let has_effect = self.affects_attributes || self.forgives_undeclared || !self.entities.is_empty();
        (has_effect || !self.unread_files.is_empty()).then(|| Arc::new(self))
    }
}

impl AttributeList {
    pub fn is_tokens(&self, name: &str) -> bool {
        self.has_tokens && self.declared.get(name).is_some_and(|declared| declared.is_tokens)
    }

    /// The names and values of the defaults, but for the attributes that are written.
    pub fn defaults_besides(
        &self,
        written: &mut dyn Iterator<Item = &str>,
    ) -> impl Iterator<Item = (&str, &str)> + use<'_> {
        let mut applies: SmallVec<[bool; 64]> = smallvec![true; self.defaults.len()];
        if !applies.is_empty() {
            for index in written.filter_map(|name| self.declared.get(name)?.default) {
                applies[index] = false;
            }
        }
        self.defaults.iter().zip(applies).filter_map(|((name, value), applies)| applies.then_some((&**name, &**value)))
    }
}
