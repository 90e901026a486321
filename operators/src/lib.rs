//! The tree-pattern operators of twigrep.
//!
//! This crate knows nothing of XML bytes, query text or I/O. It is a part of twigrep, which depends
//! on one exact version of it; use the `twigrep` crate instead.
//!
//! A [`BlossomTree`] says what to find. [`Pattern`] cuts it into NoK trees and links them. While
//! the input is scanned, one [`Automaton`] says which vertices each node may match, and the
//! [`Matcher`] records those nodes as region labels. After each piece of input the matcher joins
//! the label streams, which gives a [`NestedList`] whose labels are true, false, or waiting on a
//! [`Condition`].
//!
//! For routing, a [`PathTrie`] holds the paths of many queries, and may change between messages.

mod automaton;
mod blossom;
mod condition;
mod cursor;
mod formula;
mod groups;
mod join;
mod label;
mod leaf;
mod matcher;
mod nested_list;
mod node_test;
mod nok;
mod shared;
mod siblings;
mod vertex_id;

pub use automaton::{
    Alphabet, AttributeMove, Automaton, Class, ColumnTest, Move, NameSet, StateId, Transition,
};
pub use blossom::{
    Axis, BlossomTree, ColumnId, CounterId, GateId, NameRef, Need, Role, Vertex, VertexTest,
};
pub use condition::{Condition, Conditions};
pub use cursor::{Cursors, Entry};
pub use formula::{Bound, CompareOp, Formula, Stage, TestId, Truth};
pub use join::twig_opt::{Requirement, TwigNode, TwigOpt};
pub use join::{JoinCounts, Operator};
pub use label::{Label, Region};
pub use leaf::{Candidate, Residual};
pub use matcher::{Counted, FrozenCounter, Matcher, MatcherState, TermOrder};
pub use nested_list::NestedList;
pub use node_test::{Kinds, NameTest, NodeKind};
pub use nok::{Folding, Link, Pattern, Relation};
pub use shared::{Hop, PathCache, PathId, PathState, PathTrie};
pub use vertex_id::VertexId;
