//! One item to a line.

use super::style::{LABEL, Style};
use super::{Layout, Out};
use crate::error::Result;
use crate::plan::physical::Channel;
use crate::run::Rendered;

/// Styling needs the whole item in memory, so a larger one goes out plain.
const LARGEST_STYLED: u64 = 64 << 20;

pub(crate) struct Lines {
    prefix: Vec<u8>,
    terminator: u8,
    /// For markup.
    style: Style,
    whole: Vec<u8>,
}

impl Lines {
    /// `style` is for the label, and for items too if they are `markup`.
    pub(crate) fn new(label: Option<&str>, terminator: u8, style: Style, markup: bool) -> Lines {
        let mut prefix = Vec::new();
        if let Some(label) = label {
            style.paint(&mut prefix, LABEL, label);
            prefix.push(b':');
        }
        Lines { prefix, terminator, style: if markup { style } else { Style::default() }, whole: Vec::new() }
    }
}

impl Layout for Lines {
    #[inline]
    fn item(&mut self, _: Channel, item: &mut Rendered<'_>, out: &mut Out<'_>) -> Result<()> {
        out.buffer().extend_from_slice(&self.prefix);
        if self.style != Style::default() && item.kind.is_markup() && item.len() <= LARGEST_STYLED {
            self.whole.clear();
            item.append_to(&mut self.whole)?;
            self.style.write(out.buffer(), &String::from_utf8_lossy(&self.whole));
        } else {
            item.read(|piece| out.put(piece))?;
        }
        out.buffer().push(self.terminator);
        out.pass_on()
    }
}
