//! `format-number`. It works on decimal digits, so that no binary fraction shows through.

use super::integer::DigitPattern;
use crate::error::{Code, Error, Result};
use crate::functions::DecimalFormat;
use crate::functions::digits::in_family;
use crate::xdm::Atomic;

/// What a picture says for the numbers of one sign.
struct Picture<'p> {
    prefix: &'p str,
    suffix: &'p str,
    whole: DigitPattern,
    /// The digits before the point that an exponent leaves.
    scale: usize,
    least_fraction: usize,
    most_fraction: usize,
    /// The numbers of digits after which the fraction has a separator.
    fraction_groups: Vec<usize>,
    exponent_digits: usize,
    /// For a percentage, 2.
    shift: i32,
}

fn parse<'p>(text: &'p str, format: &DecimalFormat) -> Option<Picture<'p>> {
    let is_place = |c| format.is_digit(c) || c == format.optional_digit;
    let is_active = |c| is_place(c) || c == format.decimal || c == format.grouping;
    let body = text.trim_start_matches(|c| !is_active(c));
    let prefix = &text[..text.len() - body.len()];
    let (body, suffix) = body.split_at(body.trim_end_matches(|c| !is_active(c)).len());
    let (mantissa, exponent) = body.split_once(format.exponent).unwrap_or((body, ""));
    let (whole, fraction) = mantissa
        .split_once(format.decimal)
        .unwrap_or((mantissa, ""));
    let shift = match text
        .matches([format.percent, format.per_mille])
        .collect::<Vec<_>>()[..]
    {
        [] => 0,
        [only] if exponent.is_empty() => 2 + i32::from(only.starts_with(format.per_mille)),
        _ => return None,
    };
    // From the point outwards: mandatory digits, then optional ones, and no separator first or doubled.
    let side = |outwards: &mut dyn Iterator<Item = char>| {
        let (mut mandatory, mut places, mut groups) = (0, 0, Vec::new());
        for c in outwards {
            match c {
                _ if c == format.grouping && places > groups.last().copied().unwrap_or(0) => {
                    groups.push(places)
                }
                _ if format.is_digit(c) && mandatory == places => {
                    (mandatory, places) = (places + 1, places + 1)
                }
                _ if c == format.optional_digit => places += 1,
                _ => return None,
            }
        }
        Some((mandatory, places, groups))
    };
    let (scale, places, groups) = side(&mut whole.chars().rev())?;
    let (mut least_fraction, mut most_fraction, fraction_groups) = side(&mut fraction.chars())?;
    (places + most_fraction > 0 && exponent.chars().all(|c| format.is_digit(c))).then_some(())?;
    let mut mandatory = scale;
    if mandatory == 0 && most_fraction == 0 && !exponent.is_empty() {
        (least_fraction, most_fraction) = (1, 1);
    }
    if mandatory == 0 && (most_fraction == 0 || !exponent.is_empty() && places > 0) {
        mandatory = 1;
    }
    if mandatory == 0 && least_fraction == 0 {
        least_fraction = 1;
    }
    let separators = groups.into_iter().map(|at| (at, format.grouping)).collect();
    Some(Picture {
        prefix,
        suffix,
        whole: DigitPattern {
            zero: format.zero,
            mandatory,
            places,
            separators,
        },
        scale,
        least_fraction,
        most_fraction,
        fraction_groups,
        exponent_digits: exponent.chars().count(),
        shift,
    })
}

/// A magnitude: 0.digits times ten to the power of `point`. Neither end of the digits is a zero.
struct Digits {
    digits: Vec<u8>,
    point: i32,
}

impl Digits {
    fn of(value: &Atomic) -> Digits {
        let text = match value {
            Atomic::Double(value) => format!("{value:e}"),
            Atomic::Float(value) => format!("{value:e}"),
            exact => exact.to_text(Default::default()).into(),
        };
        let unsigned = text.trim_start_matches('-');
        let (mantissa, exponent) = unsigned.split_once('e').unwrap_or((unsigned, "0"));
        let all = mantissa.replace('.', "");
        let significant = all.trim_start_matches('0');
        let whole = mantissa.find('.').unwrap_or(mantissa.len()) as i32;
        Digits {
            digits: significant.trim_end_matches('0').into(),
            point: whole - (all.len() - significant.len()) as i32 + exponent.parse().unwrap_or(0),
        }
    }

    /// Halves go to the even neighbour.
    fn round(&mut self, places: usize) {
        let Ok(kept) = usize::try_from(i64::from(self.point) + places as i64) else {
            return self.digits.clear();
        };
        let dropped = self.digits.split_off(kept.min(self.digits.len()));
        let is_odd = self.digits.last().is_some_and(|it| it % 2 == 1);
        let goes_up = dropped[..] > b"5"[..] || dropped == b"5" && is_odd;
        while self
            .digits
            .pop_if(|it| *it == if goes_up { b'9' } else { b'0' })
            .is_some()
        {}
        match self.digits.last_mut() {
            Some(last) => *last += u8::from(goes_up),
            None if goes_up => (self.digits, self.point) = (vec![b'1'], self.point + 1),
            None => {}
        }
    }

    /// Counted from the first digit.
    fn at(&self, index: i32) -> u8 {
        usize::try_from(index)
            .ok()
            .and_then(|it| self.digits.get(it))
            .map_or(b'0', |it| *it)
    }
}

pub(super) fn format(
    value: Option<&Atomic>,
    picture: &str,
    format: &DecimalFormat,
) -> Result<String> {
    let pictures = picture
        .split(format.pattern_separator)
        .map(|it| parse(it, format));
    let pictures = pictures
        .collect::<Option<Vec<_>>>()
        .filter(|it| it.len() <= 2);
    let pictures = pictures.ok_or_else(|| {
        Error::dynamic(
            Code::FODF1310,
            format!("{picture:?} is no picture of a number"),
        )
    })?;
    let Some((value, near)) = value
        .filter(|it| !it.is_nan())
        .and_then(|it| Some((it, it.as_double()?)))
    else {
        return Ok(format.nan.to_string());
    };
    let is_negative = near.is_sign_negative() && (near != 0.0 || value.as_decimal().is_none());
    let picture = &pictures[if is_negative { pictures.len() - 1 } else { 0 }];
    let mut text = String::from_iter((is_negative && pictures.len() == 1).then_some(format.minus));
    text += picture.prefix;
    match (near * 10f64.powi(picture.shift)).is_infinite() {
        true => text += &format.infinity,
        false => write_digits(Digits::of(value), picture, format, &mut text),
    }
    Ok(text + picture.suffix)
}

fn write_digits(mut number: Digits, picture: &Picture, format: &DecimalFormat, out: &mut String) {
    number.point += picture.shift;
    let mut exponent = 0;
    if picture.exponent_digits > 0 && !number.digits.is_empty() {
        exponent = number.point - picture.scale as i32;
        number.point -= exponent;
    }
    number.round(picture.most_fraction);
    if number.digits.is_empty() {
        number.point = 0;
    }
    *out += &picture.whole.apply(
        &(0..number.point)
            .map(|it| char::from(number.at(it)))
            .collect::<String>(),
    );
    let fraction = (number.digits.len() as i32 - number.point).max(picture.least_fraction as i32);
    for place in 0..fraction {
        out.extend((place == 0).then_some(format.decimal));
        out.extend(
            picture
                .fraction_groups
                .contains(&(place as usize))
                .then_some(format.grouping),
        );
        out.push(in_family(number.at(number.point + place), format.zero));
    }
    if picture.exponent_digits > 0 {
        out.push(format.exponent);
        out.extend((exponent < 0).then_some(format.minus));
        let digits = DigitPattern {
            zero: format.zero,
            mandatory: picture.exponent_digits,
            ..DigitPattern::PLAIN
        };
        *out += &digits.apply(&exponent.unsigned_abs().to_string());
    }
}
