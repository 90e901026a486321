//! Durations.

/// Months and seconds, of the same sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Duration {
    pub months: i32,
    seconds: i64,
    nanos: i32,
}
