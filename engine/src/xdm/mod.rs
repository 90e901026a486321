//! The data model: atomic values and trees.

mod atomic;
mod atomic_type;
mod duration;
mod moment;
mod name;
mod number;
mod sequence;
mod sequence_type;
mod tree;

pub(crate) use atomic::Atomic;
pub(crate) use atomic_type::AtomicType;
pub(crate) use duration::Duration;
pub(crate) use moment::Moment;
pub(crate) use name::QName;
pub(crate) use number::parse_double;
pub(crate) use sequence::{Item, Sequence};
pub(crate) use sequence_type::{ItemType, NodeTest, SequenceType};
pub(crate) use tree::{NameId, Node, NodeId, NodeKind, Scope, Tree};
pub(crate) use twigrep_operators::NameTest;
