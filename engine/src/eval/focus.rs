//! The context item, with its position and size.

use crate::error::{Code, Error, Result};
use crate::xdm::Item;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Focus {
    pub item: Item,
    /// From 1.
    pub position: usize,
    pub size: usize,
}

impl Focus {
    /// An item on its own.
    pub(crate) fn on(item: impl Into<Item>) -> Self {
        Self {
            item: item.into(),
            position: 1,
            size: 1,
        }
    }
}

#[inline]
pub(super) fn present(focus: Option<&Focus>) -> Result<&Focus> {
    focus.ok_or_else(|| Error::dynamic(Code::XPDY0002, "there is no context item here"))
}
