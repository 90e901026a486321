//! Durations.

use std::fmt::Write;

use super::AtomicType;
use crate::error::{Code, Error, Result};

pub(super) const NANOS: i128 = 1_000_000_000;

/// Months and seconds, of the same sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Duration {
    pub months: i32,
    seconds: i64,
    nanos: i32,
}

impl Duration {
    pub(crate) fn new(months: i128, nanos: i128) -> Result<Self> {
        match (i32::try_from(months), i64::try_from(nanos / NANOS)) {
            (Ok(months), Ok(seconds)) => Ok(Self {
                months,
                seconds,
                nanos: (nanos % NANOS) as i32,
            }),
            _ => Err(Error::dynamic(
                Code::FODT0002,
                "the duration is out of range",
            )),
        }
    }

    /// All but the months.
    pub(crate) fn nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS + i128::from(self.nanos)
    }

    /// The part that a duration type keeps.
    pub(super) fn narrowed(self, kind: AtomicType) -> Self {
        match kind {
            AtomicType::YearMonthDuration => Self {
                months: self.months,
                ..Self::default()
            },
            AtomicType::DayTimeDuration => Self { months: 0, ..self },
            _ => self,
        }
    }

    /// `None` if the text is not of the type; an error if it is, but out of range.
    pub(super) fn parse(text: &str, kind: AtomicType) -> Option<Result<Self>> {
        let body = text
            .strip_prefix('-')
            .unwrap_or(text)
            .strip_prefix('P')
            .filter(|body| !body.is_empty())?;
        let (mut date, mut time) = body.split_once('T').unwrap_or((body, ""));
        let [years, months, days] = ['Y', 'M', 'D'].map(|unit| component(&mut date, unit));
        let [hours, minutes] = ['H', 'M'].map(|unit| component(&mut time, unit));
        let seconds = if time.is_empty() {
            0
        } else {
            parse_seconds(time.strip_suffix('S')?)?
        };
        let fits = match kind {
            AtomicType::YearMonthDuration => days.is_none() && !body.contains('T'),
            AtomicType::DayTimeDuration => years.or(months).is_none(),
            _ => true,
        };
        let [years, months, days, hours, minutes] =
            [years, months, days, hours, minutes].map(|it| it.unwrap_or(0));
        let nanos = ((days * 24 + hours) * 60 + minutes) * 60 * NANOS + seconds;
        let sign = if text.starts_with('-') { -1 } else { 1 };
        (fits && date.is_empty() && !body.ends_with('T'))
            .then(|| Self::new(sign * (years * 12 + months), sign * nanos))
    }

    pub(super) fn format(self, kind: AtomicType) -> String {
        if self == Self::default() {
            return if kind == AtomicType::YearMonthDuration {
                "P0M"
            } else {
                "PT0S"
            }
            .into();
        }
        let mut text = String::from(if self.months < 0 || self.nanos() < 0 {
            "-P"
        } else {
            "P"
        });
        let months = u64::from(self.months.unsigned_abs());
        let seconds = self.seconds.unsigned_abs();
        let write = |text: &mut String, parts: &[(u64, char)]| {
            parts
                .iter()
                .filter(|part| part.0 > 0)
                .for_each(|(count, unit)| _ = write!(text, "{count}{unit}"));
        };
        write(
            &mut text,
            &[
                (months / 12, 'Y'),
                (months % 12, 'M'),
                (seconds / 86_400, 'D'),
            ],
        );
        if !seconds.is_multiple_of(86_400) || self.nanos != 0 {
            text.push('T');
        }
        write(
            &mut text,
            &[(seconds / 3600 % 24, 'H'), (seconds / 60 % 60, 'M')],
        );
        if !seconds.is_multiple_of(60) || self.nanos != 0 {
            _ = write!(
                text,
                "{}{}S",
                seconds % 60,
                format_fraction(self.nanos.unsigned_abs())
            );
        }
        text
    }
}

/// Takes digits and their unit from the front of the text, if they are there.
fn component(text: &mut &str, unit: char) -> Option<i128> {
    let (digits, rest) = text.split_once(unit)?;
    parse_digits(digits).inspect(|_| *text = rest)
}

/// One digit or more. The value saturates far above any range that is checked later.
pub(super) fn parse_digits(text: &str) -> Option<i128> {
    let valid = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    valid.then(|| text.parse().unwrap_or(u64::MAX).into())
}

/// Digits with an optional fraction, in nanoseconds.
pub(super) fn parse_seconds(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    parse_digits(fraction)?;
    let kept = &fraction[..fraction.len().min(9)];
    Some(parse_digits(whole)? * NANOS + parse_digits(kept)? * 10i128.pow(9 - kept.len() as u32))
}

/// A point and digits, or nothing for zero.
pub(super) fn format_fraction(nanos: u32) -> String {
    format!(".{nanos:09}")
        .trim_end_matches('0')
        .trim_end_matches('.')
        .into()
}
