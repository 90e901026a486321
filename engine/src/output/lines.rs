//! One item to a line.

use super::{Layout, Out};
use crate::error::Result;
use crate::plan::physical::Channel;
use crate::run::Rendered;

pub(crate) struct Lines {
    /// Goes before each item.
    pub prefix: Vec<u8>,
    pub terminator: u8,
}

impl Layout for Lines {
    #[inline]
    fn item(&mut self, _: Channel, item: &mut Rendered<'_>, out: &mut Out<'_>) -> Result<()> {
        out.buffer().extend_from_slice(&self.prefix);
        item.read(|piece| out.put(piece))?;
        out.buffer().push(self.terminator);
        out.pass_on()
    }
}
