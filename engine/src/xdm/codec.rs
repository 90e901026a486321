//! Atomic values as bytes, for temporary files. Only this process reads them back.

use std::sync::Arc;

use rust_decimal::Decimal;

pub(crate) use crate::saved::write_varint;

use super::{Atomic, AtomicType, DateTime, Duration, QName};

const WRITTEN: &str = "such a value was written here";

#[inline]
pub(crate) fn write_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    write_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

#[inline]
pub(crate) fn read_bytes<'a>(input: &mut &'a [u8]) -> &'a [u8] {
    let length = read_varint(input);
    input.split_off(..length as usize).expect(WRITTEN)
}

#[inline]
pub(crate) fn read_array<const N: usize>(input: &mut &[u8]) -> [u8; N] {
    let (array, rest) = input.split_first_chunk().expect(WRITTEN);
    *input = rest;
    *array
}

#[inline]
pub(crate) fn read_word(input: &mut &[u8]) -> u64 {
    u64::from_le_bytes(read_array(input))
}

#[inline(always)]
pub(crate) fn read_varint(input: &mut &[u8]) -> u64 {
    if let [byte @ ..0x80, rest @ ..] = *input {
        *input = rest;
        return u64::from(*byte);
    }
    read_long_varint(input)
}

/// The bytes of [`write_varint`] for each, in one step where all are small.
#[inline(always)]
pub(crate) fn write_varints<const N: usize>(out: &mut Vec<u8>, numbers: [u64; N]) {
    if are_single_bytes(numbers) {
        out.extend_from_slice(&numbers.map(|number| number as u8));
    } else {
        numbers.into_iter().for_each(|it| write_varint(out, it));
    }
}

#[inline(always)]
pub(crate) fn read_varints<const N: usize>(input: &mut &[u8]) -> [u64; N] {
    if let Some((bytes, rest)) = input.split_first_chunk()
        && let numbers = bytes.map(u64::from)
        && are_single_bytes(numbers)
    {
        *input = rest;
        return numbers;
    }
    std::array::from_fn(|_| read_varint(input))
}

#[inline(always)]
fn are_single_bytes<const N: usize>(numbers: [u64; N]) -> bool {
    numbers.into_iter().fold(0, |all, number| all | number) < 0x80
}

fn read_long_varint(input: &mut &[u8]) -> u64 {
    let mut number = 0;
    for shift in (0..).step_by(7) {
        let [byte] = read_array(input);
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            break;
        }
    }
    number
}

#[inline]
pub(crate) fn read_str<'a>(input: &mut &'a [u8]) -> &'a str {
    simdutf8::basic::from_utf8(read_bytes(input)).expect(WRITTEN)
}

fn read_text(input: &mut &[u8]) -> Arc<str> {
    read_str(input).into()
}

impl Atomic {
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.push(self.kind() as u8);
        match self {
            Atomic::Untyped(text)
            | Atomic::String(text)
            | Atomic::AnyUri(text)
            | Atomic::DerivedString(_, text) => {
                write_bytes(out, text.as_bytes());
            }
            Atomic::Boolean(value) => out.push(u8::from(*value)),
            Atomic::Integer(value) | Atomic::DerivedInteger(_, value) => {
                out.extend(value.to_le_bytes())
            }
            Atomic::Decimal(value) => out.extend(value.serialize()),
            Atomic::Double(value) => out.extend(value.to_le_bytes()),
            Atomic::Float(value) => out.extend(value.to_le_bytes()),
            Atomic::Duration(_, value) => {
                out.extend(value.months.to_le_bytes());
                out.extend(value.nanos().to_le_bytes());
            }
            Atomic::DateTime(_, value) => {
                out.extend(value.local().to_le_bytes());
                out.extend(value.zone.unwrap_or(i16::MIN).to_le_bytes());
            }
            Atomic::Binary(_, bytes) => write_bytes(out, bytes),
            Atomic::QName(name) => {
                [&name.prefix, &name.local, &name.uri]
                    .iter()
                    .for_each(|part| write_bytes(out, part.as_bytes()));
            }
        }
    }

    /// Takes one value off the front of `input`.
    pub(crate) fn decode(input: &mut &[u8]) -> Atomic {
        let [tag] = read_array(input);
        let kind = AtomicType::ALL[usize::from(tag)];
        match kind {
            AtomicType::Untyped => Atomic::Untyped(read_text(input)),
            AtomicType::String => Atomic::String(read_text(input)),
            AtomicType::AnyUri => Atomic::AnyUri(read_text(input)),
            AtomicType::Boolean => Atomic::Boolean(read_array(input) == [1]),
            AtomicType::Integer => Atomic::Integer(i64::from_le_bytes(read_array(input))),
            AtomicType::Decimal => Atomic::Decimal(Decimal::deserialize(read_array(input))),
            AtomicType::Double => Atomic::Double(f64::from_le_bytes(read_array(input))),
            AtomicType::Float => Atomic::Float(f32::from_le_bytes(read_array(input))),
            AtomicType::HexBinary | AtomicType::Base64Binary => {
                Atomic::Binary(kind, read_bytes(input).into())
            }
            AtomicType::QName => {
                let [prefix, local, uri] = std::array::from_fn(|_| read_text(input));
                Atomic::QName(Arc::new(QName { prefix, local, uri }))
            }
            _ if kind.is_a(AtomicType::String) => Atomic::DerivedString(kind, read_text(input)),
            _ if kind.is_a(AtomicType::Integer) => {
                Atomic::DerivedInteger(kind, i64::from_le_bytes(read_array(input)))
            }
            _ if kind.is_a(AtomicType::Duration) => {
                let months = i32::from_le_bytes(read_array(input));
                let nanos = i128::from_le_bytes(read_array(input));
                Atomic::Duration(kind, Duration::new(months.into(), nanos).expect(WRITTEN))
            }
            _ => {
                let local = i128::from_le_bytes(read_array(input));
                let zone =
                    Some(i16::from_le_bytes(read_array(input))).filter(|&zone| zone != i16::MIN);
                Atomic::DateTime(kind, DateTime::new(local, zone).expect(WRITTEN))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn several_varints_are_as_each_alone() {
        for numbers in [[0, 127, 5], [0, 128, 5], [u64::MAX, 1, 1 << 14]] {
            let [mut together, mut apart] = [Vec::new(), Vec::new()];
            write_varints(&mut together, numbers);
            numbers.iter().for_each(|it| write_varint(&mut apart, *it));
            assert_eq!(together, apart);
            let mut rest = &together[..];
            assert_eq!(read_varints(&mut rest), numbers);
            assert!(rest.is_empty());
        }
    }

    #[test]
    fn a_value_of_every_type_is_read_back_as_it_was() {
        let texts = [
            "é",
            "a",
            "1",
            "-1",
            "0.10",
            "-1e300",
            "true",
            "-P1Y2M3DT0.5S",
            "P1Y",
            "-PT1.5S",
            "-0044-03-15T12:00:00.25-05:30",
            "2024-02-29",
            "23:59:59Z",
            "2024-02",
            "2024",
            "--02-29",
            "--02",
            "---29",
            "0FA1",
        ];
        let parsed = |&kind: &AtomicType| {
            texts
                .iter()
                .filter_map(move |text| Atomic::parse(text, kind).ok())
        };
        let mut values: Vec<_> = AtomicType::ALL.iter().flat_map(parsed).collect();
        values.push(Atomic::QName(QName::new("p", "a", "urn:p").into()));
        let mut bytes = Vec::new();
        values.iter().for_each(|value| value.encode(&mut bytes));
        let mut rest = &bytes[..];
        for value in &values {
            assert_eq!(
                format!("{:?}", Atomic::decode(&mut rest)),
                format!("{value:?}")
            );
        }
        let missing = AtomicType::ALL
            .iter()
            .filter(|&&kind| values.iter().all(|value| value.kind() != kind));
        assert_eq!(
            missing.collect::<Vec<_>>(),
            [
                &AtomicType::Any,
                &AtomicType::Notation,
                &AtomicType::Numeric,
                &AtomicType::Error
            ]
        );
    }
}
