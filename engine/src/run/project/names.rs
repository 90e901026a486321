//! What the scanner's names mean to the automaton and to the tree.

use rustc_hash::FxHashMap;
use twigrep_operators::Automaton;

use crate::sax::{Name, Symbol};
use crate::xdm::{NameId, NodeKind, QName, Tree};

/// So many names get a permanent entry in the tree. Past that, each kept node adds a temporary one.
pub(super) const MAX_PERMANENT: u32 = 4096;
const LONGEST: usize = 512;

/// In a symbol: the name has no permanent entry.
pub(super) const UNLISTED: u32 = u32::MAX;

#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    listed: FxHashMap<Box<str>, Symbol>,
    key: String,
}

impl Names {
    pub(super) fn symbol(
        &mut self,
        name: Name<'_>,
        kind: NodeKind,
        automaton: &mut Automaton,
        tree: &mut Tree,
    ) -> Symbol {
        self.key.clear();
        let separator = if kind == NodeKind::Instruction {
            "?"
        } else {
            "\0"
        };
        self.key
            .extend([name.prefix, separator, name.local, separator, name.uri]);
        if let Some(&symbol) = self.listed.get(&*self.key) {
            return symbol;
        }
        let class = automaton
            .classify(kind, name.prefix, name.local, name.uri)
            .0;
        // Permanent names lie first in the tree, so none can be added after a temporary one.
        if self.key.len() > LONGEST
            || tree.name_count() != self.permanent()
            || self.permanent() == MAX_PERMANENT
        {
            return Symbol {
                class,
                name: UNLISTED,
            };
        }
        let symbol = Symbol {
            class,
            name: tree
                .add_name(QName::new(name.prefix, name.local, name.uri))
                .0,
        };
        self.listed.insert(self.key.as_str().into(), symbol);
        symbol
    }

    /// How many of the tree's names are permanent: those listed, and the empty one.
    pub(super) fn permanent(&self) -> u32 {
        self.listed.len() as u32 + 1
    }
}

#[inline]
pub(super) fn name_id<'a>(
    symbol: Symbol,
    name: impl FnOnce() -> Name<'a>,
    tree: &mut Tree,
) -> NameId {
    match symbol.name {
        UNLISTED => {
            let name = name();
            tree.add_name(QName::new(name.prefix, name.local, name.uri))
        }
        listed => NameId(listed),
    }
}
