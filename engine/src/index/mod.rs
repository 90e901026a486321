//! The index beside a file: a path synopsis, element indexes, content indexes and views.
//!
//! The file is cut into *blocks* of about a kilobyte, each ending with an end tag. For each path
//! class of the synopsis, a list has the blocks in which its nodes start; a content index maps the
//! values of a key's classes to blocks. No ancestor is listed: the depths at the cuts say which
//! blocks an element of some depth can span.
//!
//! From these, TwigOpt finds the blocks that can bear on a pattern. The ordinary run then reads
//! the file without those stretches of the others that hold only whole elements. So it sees every
//! ancestor's tags and the prolog, and has the last word on each result.

mod build;
mod candidates;
mod choice;
mod classes;
mod contexts;
mod cursors;
mod demand;
mod directory;
mod identity;
mod indexer;
mod keys;
mod levels;
mod lists;
mod pages;
mod positions;
mod stored;
mod view;
mod writer;

pub(crate) use build::{BuildOptions, build};
pub(crate) use choice::{Choice, Reason};
pub(crate) use contexts::contexts;
pub(crate) use identity::ReadingId;
pub(crate) use stored::{Proof, StoredIndex};
pub(crate) use view::{OpenView, Origins};
