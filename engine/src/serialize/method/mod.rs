//! The output methods of the Serialization recommendation, for `serialize()` and a prolog's options.

mod adaptive;
mod characters;
mod given;
mod html;
mod json;
mod markup;
mod parameters;
mod serializer;

pub(crate) use parameters::{Method, Parameters};
pub(crate) use serializer::Serializer;

use crate::error::Result;
use crate::xdm::Item;

impl Serializer<'_> {
    /// With the byte order mark and the XML declaration, if those are wanted.
    pub(crate) fn whole(&self, items: &[Item]) -> Result<String> {
        Ok(self.parameters.preamble()? + &self.body(items)?)
    }

    pub(crate) fn body(&self, items: &[Item]) -> Result<String> {
        let mut out = String::new();
        self.write(self.parameters.method, items, &mut out)?;
        Ok(out)
    }

    fn write(&self, method: Method, items: &[Item], out: &mut String) -> Result<()> {
        match method {
            Method::Json => json::write(self, items, 0, out),
            Method::Adaptive => adaptive::write(
                self,
                items,
                self.parameters.item_separator.as_deref().unwrap_or("\n"),
                out,
            ),
            Method::Text => self.parameters.write_mapped(
                self.document(items)?.value(),
                out,
                characters::LITERAL,
            ),
            Method::Xml | Method::Xhtml | Method::Html => {
                markup::write(self, method, &self.document(items)?, out)
            }
        }
    }
}
