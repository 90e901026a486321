//! The decimal digits of all scripts.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind};

/// Unicode keeps each family of ten together, from its zero on.
static DIGITS: LazyLock<ClassUnicode> =
    LazyLock::new(
        || match regex_syntax::parse(r"\p{Nd}").map(Hir::into_kind) {
            Ok(HirKind::Class(Class::Unicode(class))) => class,
            _ => unreachable!("the pattern is a class"),
        },
    );

pub(super) fn digit_value(c: char) -> Option<u32> {
    if c.is_ascii() {
        return c.to_digit(10);
    }
    let range = DIGITS
        .iter()
        .find(|it| (it.start()..=it.end()).contains(&c))?;
    Some((c as u32 - range.start() as u32) % 10)
}

/// The zero of a digit's family.
pub(super) fn zero_of(digit: char) -> Option<char> {
    char::from_u32(digit as u32 - digit_value(digit)?)
}

/// An ASCII digit in the family of `zero`.
pub(super) fn in_family(ascii: u8, zero: char) -> char {
    char::from_u32(zero as u32 + u32::from(ascii - b'0')).unwrap_or(zero)
}
