//! Bytes to events.
//!
//! A [`Source`] takes input in slices of any size and calls a [`Handler`]. On the way the bytes are
//! decoded to UTF-8 (`encoding`), checked to be XML characters (`survey`), mended if that was asked
//! for (`recover`), and cut into tokens (`scanner`). Every well-formedness and namespace rule is
//! checked whatever the handler is interested in.

mod as_printed;
mod chars;
mod checked;
mod children;
mod context;
mod context_tracker;
mod dtd;
mod encoding;
mod event;
mod fault;
mod framing;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
mod handler;
mod lines;
mod locate;
mod marks;
mod names;
mod namespaces;
mod needle;
mod open;
mod options;
mod recover;
mod reference;
mod scanner;
mod simd;
mod source;
mod survey;
mod tag;
#[cfg(test)]
mod tests;
#[cfg(any(test, fuzzing))]
mod transcript;
mod xml_rs;

pub(crate) use as_printed::is_as_printed;
pub(crate) use checked::{CheckedReader, Token, character, value_parts};
pub(crate) use children::Children;
pub(crate) use context::{Context, Decoding, tag_name};
pub(crate) use context_tracker::ContextTracker;
pub(crate) use dtd::ExternalDtd;
pub(crate) use encoding::{Encoding, Widths};
pub(crate) use event::{AttributeType, Interest, Name, Symbol};
pub(crate) use handler::{Content, Handler};
pub(crate) use lines::LineIndex;
pub(crate) use needle::Needle;
pub(crate) use options::{ParserKind, ParserOptions};
pub(crate) use scanner::Advance;
pub(crate) use simd::{find, widened};
pub(crate) use source::{Source, SourceState};
pub(crate) use tag::{Attribute, StartTag};
pub(crate) use xml_rs::{EventAdapter, XmlRsReader, check_xml_rs_encoding, xml_rs_error};
