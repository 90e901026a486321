//! What the fast loop carries from token to token.

use crate::sax::scanner::Scanner;
use crate::sax::simd::Blocks;
use crate::sax::tag::TextOrigin;

pub(super) struct Loop<'a, N, W, H> {
    pub(super) narrow: N,
    pub(super) wide: W,
    pub(super) scanner: &'a mut Scanner,
    pub(super) text: &'a str,
    pub(super) blocks: Blocks<'a>,
    pub(super) origin: TextOrigin,
    pub(super) handler: &'a mut H,
}

/// How far some text reached: `Ok` at a `<`, or `Err` where the general reader must go on.
pub(super) type Reached = Result<usize, usize>;

/// The first lane of a mask, if it has any.
#[inline(always)]
pub(super) fn first(mask: u64) -> Option<usize> {
    (mask != 0).then_some(mask.trailing_zeros() as usize)
}

/// How far a start tag has led.
pub(super) enum TagEnd {
    /// To the end of the element.
    Closed(usize),
    /// To the first markup in it.
    Open(usize),
}
