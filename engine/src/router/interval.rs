//! What a range of a subscription asks of a number.

/// A closed interval; an end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// A power of two that is more than its width: 0 for a point, and infinite if an end is.
    pub(super) fn class(self) -> f64 {
        match self.high - self.low {
            ..=0.0 => 0.0,
            width if width < f64::MAX / 4.0 => (width.log2().floor() + 2.0).exp2(),
            _ => f64::INFINITY,
        }
    }
}
