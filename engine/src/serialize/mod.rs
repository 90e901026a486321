//! A node, an item or a row as XML, text or JSON.
//!
//! The `renderer` writes each result into a `frame`, in the [`Form`] that the sink asked for. An
//! element of the input is not walked for that: the `copier` has kept its bytes.

mod attachments;
pub(crate) mod cells;
mod copier;
mod element_writer;
mod escape;
mod excerpts;
mod form;
mod frame;
pub(crate) mod indent;
pub(crate) mod json;
mod json_object;
mod kind;
pub(crate) mod lineage;
pub(crate) mod markup;
mod member;
pub(crate) mod method;
mod nested;
mod overflow;
mod parts;
mod renderer;
mod reprint;
pub(crate) mod row;
mod splice;
mod value;
mod verbatim;

pub(crate) use attachments::{Attachments, Body};
pub use cells::Values;
pub(crate) use copier::{Copier, write_start_tag};
pub(crate) use element_writer::ElementBuffers;
pub(crate) use escape::{escape_text, needs_xml_1_1};
pub(crate) use form::{Channel, Dialect, Form, Spliced};
pub use frame::{Flow, ResultItem};
pub(crate) use frame::{for_each_frame, proceed};
pub(crate) use kind::ItemKind;
pub use kind::{MatchKind, ValueType};
pub(crate) use member::Member;
pub(crate) use overflow::{ContentLoop, Overflow};
pub(crate) use parts::{
    NewPartsWriter, PartsWriter, WrittenNode, reprint_content, reprint_element,
};
pub(crate) use renderer::{Copies, Renderer};
pub(crate) use reprint::is_declaration;
pub(crate) use splice::{Splice, no_splice};
pub use value::Value;
