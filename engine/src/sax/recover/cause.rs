//! Why a record cannot be read.

/// What showed that the held element is broken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// The input has ended, or starts again.
    InputEnd,
    ParentEnd,
    NextRecord,
    /// It has its end tag, and a fault inside.
    Fault,
}
