//! What all output methods work with.

use super::Parameters;
use crate::error::{Code, Error, Result};
use crate::memory::Budget;
use crate::mode::Mode;
use crate::xdm::{Builder, CopyMode, ElementSink, Item, Node, NodeKind, Sequence, flatten};

#[derive(Clone, Copy)]
pub(crate) struct Serializer<'a> {
    pub parameters: &'a Parameters,
    pub mode: Mode,
    pub budget: Budget,
}

impl Serializer<'_> {
    /// Sequence normalisation.
    pub(super) fn document(&self, items: &[Item]) -> Result<Node> {
        items
            .iter()
            .try_for_each(|it| self.budget.check_expanded(it))?;
        let mut out = Builder::new(self.mode, CopyMode::ALL);
        out.start_document();
        for (index, item) in flatten(Sequence::from(items.to_vec()), None)?
            .iter()
            .enumerate()
        {
            let what = match item {
                Item::Function(function) => {
                    Some((function.to_string(), "the methods json and adaptive can"))
                }
                Item::Node(node) if node.kind() == NodeKind::Attribute => {
                    Some(("an attribute".into(), "string() gives its value"))
                }
                _ => None,
            };
            if let Some((what, help)) = what {
                let error = Error::dynamic(
                    Code::SENR0001,
                    format!("{what} cannot be written by itself with this method"),
                );
                return Err(error.with_help(help));
            }
            if let Some(separator) = self
                .parameters
                .item_separator
                .as_ref()
                .filter(|_| index > 0)
            {
                out.text(separator);
                out.end_part();
            }
            out.item(item)?;
            self.budget.check(out.bytes())?;
        }
        out.end();
        Ok(out.finish(None))
    }
}
