//! The data model: atomic values and trees.

mod name;
mod tree;

pub(crate) use name::QName;
pub(crate) use tree::{NameId, Node, NodeId, NodeKind, Scope, Tree};
pub(crate) use twigrep_operators::NameTest;
