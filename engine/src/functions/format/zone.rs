//! A time zone in the picture of a date.

use super::integer::DigitPattern;
use crate::functions::digits::zero_of;

/// `minutes` are east of UTC.
pub(super) fn format(minutes: Option<i16>, token: &str, writes_z: bool) -> String {
    let military = |hours: i16| b"YXWVUTSRQPONZABCDEFGHIKLM".get(usize::try_from(hours + 12).ok()?);
    let minutes = match minutes {
        None => return if token == "Z" { "J" } else { "" }.into(),
        Some(0) if writes_z => return "Z".into(),
        Some(whole)
            if token == "Z"
                && whole % 60 == 0
                && let Some(&letter) = military(whole / 60) =>
        {
            return char::from(letter).into();
        }
        Some(minutes) => minutes,
    };
    let token = if token.contains(|c| zero_of(c).is_some()) {
        token
    } else {
        "01:01"
    };
    let zero = token.chars().find_map(zero_of).unwrap_or('0');
    let padded = |number: i16, mandatory| {
        DigitPattern {
            zero,
            mandatory,
            ..DigitPattern::PLAIN
        }
        .apply(&number.to_string())
    };
    let sign = if minutes < 0 { '-' } else { '+' };
    let (hours, minutes) = (minutes.abs() / 60, minutes.abs() % 60);
    let separator = token
        .chars()
        .enumerate()
        .find(|it| zero_of(it.1).is_none() && it.1 != '#');
    match (separator, token.chars().filter_map(zero_of).count()) {
        (Some((before, separator)), _) => format!(
            "{sign}{}{separator}{}",
            padded(hours, before),
            padded(minutes, 2)
        ),
        (None, digits @ 3..) => format!("{sign}{}", padded(hours * 100 + minutes, digits)),
        (None, digits) if minutes == 0 => format!("{sign}{}", padded(hours, digits)),
        (None, digits) => format!("{sign}{}:{}", padded(hours, digits), padded(minutes, 2)),
    }
}
