//! Dates and times.

/// A reading of a clock, with or without a time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment {
    seconds: i64,
    nanos: u32,
    /// Minutes east of UTC.
    pub zone: Option<i16>,
}
