//! What a DTD has declared.

use std::collections::HashMap;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::sax::event::AttributeType;

/// Roughly what a declaration costs besides its text.
pub(super) const DECLARATION_BYTES: usize = 96;

#[derive(Debug, Default, PartialEq, Eq)]
pub(in crate::sax) struct Dtd {
    pub(super) entities: HashMap<Box<str>, Entity>,
    pub(super) lists: HashMap<Box<str>, AttributeList>,
    pub(super) affects_attributes: bool,
    /// It is all internal, was all read, and uses parameter entities. XML then calls an undeclared
    /// entity invalid but well-formed, and no other DTD could declare it.
    pub(super) forgives_undeclared: bool,
    /// The system identifiers of the parameter entities that were referred to, but not read.
    pub(super) unread_files: Vec<Box<str>>,
    pub(super) bytes: usize,
}

/// The attributes declared for one element type.
#[derive(Debug, Default, PartialEq, Eq)]
pub(in crate::sax) struct AttributeList {
    pub(super) declared: HashMap<Box<str>, Declared>,
    pub(super) defaults: Vec<(Box<str>, Box<str>)>,
    pub(super) has_tokens: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Declared {
    pub(super) attribute_type: AttributeType,
    /// An index into the list's defaults.
    pub(super) default: Option<usize>,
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
        self.entities
            .values()
            .any(|entity| *entity == Entity::External)
    }

    /// Whether a reference to this entity is to be kept as it is written.
    pub fn forgives(&self, name: &str) -> bool {
        self.forgives_undeclared && !self.entities.contains_key(name)
    }

    /// `None` unless the declarations change how the element's tags are read.
    pub fn attributes_of(&self, element: &str) -> Option<&AttributeList> {
        self.lists
            .get(element)
            .filter(|list| list.has_tokens || !list.defaults.is_empty())
    }

    /// The first declaration of an attribute binds.
    pub(super) fn declare_attribute(
        &mut self,
        element: &str,
        name: &str,
        attribute_type: AttributeType,
        default: Option<String>,
    ) {
        let is_tokens = attribute_type.is_tokens();
        let list = self.lists.entry(element.into()).or_default();
        if list.declared.contains_key(name) {
            return;
        }
        self.bytes += 2 * DECLARATION_BYTES
            + element.len()
            + name.len()
            + default.as_ref().map_or(0, String::len);
        self.affects_attributes |= is_tokens || default.is_some();
        list.has_tokens |= is_tokens;
        list.declared.insert(
            name.into(),
            Declared {
                attribute_type,
                default: default.as_ref().map(|_| list.defaults.len()),
            },
        );
        list.defaults
            .extend(default.map(|value| (name.into(), value.into())));
    }

    pub(super) fn into_shared(self) -> Option<Arc<Self>> {
        let has_effect =
            self.affects_attributes || self.forgives_undeclared || !self.entities.is_empty();
        (has_effect || !self.unread_files.is_empty()).then(|| Arc::new(self))
    }
}

impl AttributeList {
    pub fn type_of(&self, name: &str) -> AttributeType {
        let declared = self.has_tokens.then(|| self.declared.get(name)).flatten();
        declared.map_or(AttributeType::Text, |it| it.attribute_type)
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
        self.defaults
            .iter()
            .zip(applies)
            .filter_map(|((name, value), applies)| applies.then_some((&**name, &**value)))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Entity {
    Internal(Internal),
    External,
    Unparsed,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::sax) struct Internal {
    /// Distinct among the general entities of a DTD, and among its parameter entities.
    pub id: usize,
    /// The replacement text.
    pub text: Arc<str>,
    /// Whether that is character data and nothing else.
    pub is_plain: bool,
}

impl Internal {
    pub(super) fn new(id: usize, text: &str) -> Self {
        Self {
            id,
            text: text.into(),
            is_plain: !text.contains(['<', '&']) && !text.contains("]]>"),
        }
    }
}

#[derive(Debug)]
pub(crate) struct ExternalDtd {
    /// Kept because it must be read anew after an internal subset.
    pub(super) text: Arc<str>,
    pub(super) declarations: Arc<Dtd>,
}
