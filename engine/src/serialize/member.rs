//! The value of an entry of a map that is written without being built.

use crate::xdm::{Item, NodeId, Tree};

#[derive(Clone, Copy)]
pub(crate) enum Member<'a> {
    Nodes(&'a Tree, &'a [NodeId]),
    Items(&'a [Item]),
}
