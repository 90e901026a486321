//! The data model: atomic values, their casts, comparisons and arithmetic, and trees.

mod arithmetic;
mod array;
mod atomic;
mod atomic_type;
mod axes;
mod builder;
mod cast;
pub(crate) mod codec;
mod compare;
mod date_time;
mod describe;
mod duration;
mod function;
mod item;
mod key;
mod location;
mod map;
mod matching;
mod name;
mod number;
mod rules;
mod scalar;
mod sequence;
mod sequence_type;
mod stored;
mod subtype;
mod tree;

pub(crate) use atomic::Atomic;
pub(crate) use atomic::parse_number_literal;
pub(crate) use atomic_type::AtomicType;
pub(crate) use axes::{Direction, NodeFilter, Walk};
pub(crate) use builder::{Builder, CopyMode, ElementSink, attribute_after_content};
pub(crate) use cast::collapse_space;
pub(crate) use compare::{effective_boolean, order, promote_all, real_number};
pub(crate) use date_time::DateTime;
pub(crate) use duration::Duration;
pub(crate) use function::flatten;
pub(crate) use item::{Array, Body, Closure, FunctionItem, FunctionValue, Item, Map, Sequence};
pub(crate) use key::{Distinct, Key};
pub(crate) use location::{Extent, Location, Locations, Place};
pub(crate) use name::{Namespace, QName, same_text, uri};
pub(crate) use number::{parse_double, trim};
pub(crate) use rules::Rules;
pub(crate) use scalar::Scalar;
pub(crate) use sequence_type::{ItemType, NodeTest, SequenceType, Signature};
pub(crate) use stored::ItemCodec;
pub(crate) use tree::{
    FragmentContent, FragmentWriter, Keep, Kept, NameId, Node, NodeId, NodeKind, Rank, Scope, Tree,
    TreeLength, TreeOrigin,
};
pub(crate) use twigrep_operators::NameTest;
