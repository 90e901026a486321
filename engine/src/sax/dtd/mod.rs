//! What a non-validating processor takes from a DTD: entities, and the defaults and types of
//! attributes.
//!
//! Nothing that a document names is ever opened. The only external declarations are those the user
//! supplies.

mod allowance;
mod cursor;
mod declaration;
mod entity;
mod external;
mod markup;
mod normalise;
mod subset;
mod tables;

pub(super) use allowance::Allowance;
pub(super) use cursor::check_target;
pub(super) use declaration::Declaration;
pub(super) use entity::{Replacement, blame, check_nesting, replacement};
pub(super) use normalise::Normaliser;
pub(super) use subset::doctype;
pub(super) use tables::AttributeList;
use tables::DECLARATION_BYTES;
pub(super) use tables::Dtd;
use tables::Entity;
pub(crate) use tables::ExternalDtd;
