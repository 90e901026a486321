//! The second source: events from xml-rs.

mod adapter;
mod reader;

pub(crate) use adapter::EventAdapter;
pub(crate) use reader::{XmlRsReader, check_xml_rs_encoding, xml_rs_error};
