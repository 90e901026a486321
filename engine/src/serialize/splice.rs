//! Results that were rendered earlier, as the content of a constructed element.

use super::form::Form;
use crate::error::Result;
use crate::memory::Spool;

/// Writes the results of the record stream with this number as an element's content, in
/// [`Form::Markup`] or [`Form::Text`].
pub(crate) type Splice<'a> = &'a mut dyn FnMut(&mut Spool, usize, Form) -> Result<()>;

/// For items that can hold no [splice](crate::xdm::NodeKind::Splice).
pub(crate) fn no_splice(_: &mut Spool, _: usize, _: Form) -> Result<()> {
    Ok(())
}
