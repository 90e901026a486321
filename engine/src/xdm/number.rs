//! Numbers from text and to text.

use rust_decimal::Decimal;

const POWERS_OF_TEN: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// The text without XML white space at its ends.
#[inline]
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches([' ', '\t', '\n', '\r'])
}

/// The cast from text to `xs:double`; `None` where it fails.
#[inline]
pub(crate) fn parse_double(text: &str) -> Option<f64> {
    short_decimal(text.as_bytes()).or_else(|| parse_floating(text))
}

/// Up to 15 digits are exact in a double, and so is their quotient by a power of ten, correctly rounded.
#[inline]
fn short_decimal(bytes: &[u8]) -> Option<f64> {
    if bytes.len() > 15 || !bytes.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut scale) = (0u64, None);
    for (at, &byte) in bytes.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + u64::from(byte - b'0'),
            b'.' if scale.is_none() => scale = Some(bytes.len() - at - 1),
            _ => return None,
        }
    }
    Some(scale.map_or(digits as f64, |scale| digits as f64 / POWERS_OF_TEN[scale]))
}

/// Rust's grammar is the schema's, but for the spellings of infinity and NaN.
pub(super) fn parse_floating<F: std::str::FromStr>(text: &str) -> Option<F> {
    let text = trim(text);
    let plain = matches!(text.as_bytes().last()?, b'0'..=b'9' | b'.');
    (plain || matches!(text, "INF" | "-INF" | "NaN")).then(|| text.parse().ok())?
}

/// The nearest double.
pub(super) fn decimal_to_double(value: Decimal) -> f64 {
    match POWERS_OF_TEN.get(value.scale() as usize) {
        Some(power) if value.mantissa().unsigned_abs() < 1 << 53 => value.mantissa() as i64 as f64 / power,
        _ => value.to_string().parse().unwrap_or(f64::NAN),
    }
}
