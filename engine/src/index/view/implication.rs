//! Whether one test of a value is stronger than another.

use twigrep_operators::CompareOp;

use crate::plan::value_test::ValueTest;

/// Whether every value that passes `strong` passes `weak`. It may fail to see that.
pub(super) fn implies(strong: &ValueTest, weak: &ValueTest) -> bool {
    use ValueTest::{Contains, EndsWith, Number, OneOf, OneOfNumbers, StartsWith, Text};
    let passes = |text: &str| weak.holds(text, |_| ());
    let number_passes = |number: f64| match weak {
        Number(order, bound) => order.holds(number, *bound),
        OneOfNumbers(all) => all.contains(&number),
        _ => false,
    };
    match (strong, weak) {
        (Text(CompareOp::Eq, text), _) => passes(text),
        (OneOf(texts), _) => texts.iter().all(|text| passes(text)),
        (Number(CompareOp::Eq, number), _) => number_passes(*number),
        (OneOfNumbers(all), _) => all.iter().copied().all(number_passes),
        (Number(order, bound), Number(other, limit)) => is_within((*order, bound), (*other, limit)),
        (Text(order, bound), Text(other, limit)) => is_within((*order, bound), (*other, limit)),
        (StartsWith(text), StartsWith(_) | Contains(_))
        | (EndsWith(text), EndsWith(_) | Contains(_)) => passes(text),
        (Contains(finder), Contains(_)) => str::from_utf8(finder.needle()).is_ok_and(passes),
        _ => false,
    }
}

/// For a first operator other than `=`.
fn is_within<T: PartialOrd>(
    (order, bound): (CompareOp, T),
    (other, limit): (CompareOp, T),
) -> bool {
    use CompareOp::{Ge, Gt, Le, Lt, Ne};
    match (order, other) {
        (Gt, Gt | Ge | Ne) | (Ge, Ge) => bound >= limit,
        (Ge, Gt | Ne) => bound > limit,
        (Lt, Lt | Le | Ne) | (Le, Le) => bound <= limit,
        (Le, Lt | Ne) => bound < limit,
        (Ne, Ne) => bound == limit,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use memchr::memmem::Finder;

    use super::*;

    #[test]
    fn no_value_passes_only_the_stronger_test() {
        use CompareOp::{Eq, Ge, Gt, Le, Lt, Ne};
        let constants = ["1", "2", "12", "x"];
        let values = [
            "", "0", "1", "1.0", " 1", "1.5", "2", "02", "12", "121", "21", "3", "x", "x1", "NaN",
        ];
        let mut tests = vec![
            ValueTest::OneOf(["1", "12"].map(Into::into).into_iter().collect()),
            ValueTest::OneOfNumbers([1.0, 2.0].into()),
        ];
        for constant in constants {
            for order in [Eq, Ne, Lt, Le, Gt, Ge] {
                tests.push(ValueTest::Text(order, constant.into()));
                tests.push(ValueTest::Number(
                    order,
                    constant.parse().unwrap_or(f64::NAN),
                ));
            }
            tests.push(ValueTest::StartsWith(constant.into()));
            tests.push(ValueTest::EndsWith(constant.into()));
            tests.push(ValueTest::Contains(
                Finder::new(constant).into_owned().into(),
            ));
        }
        let mut seen = 0;
        for strong in &tests {
            for weak in tests.iter().filter(|weak| implies(strong, weak)) {
                seen += 1;
                for value in values.iter().filter(|value| strong.holds(value, |_| ())) {
                    assert!(
                        weak.holds(value, |_| ()),
                        "{value:?} {strong}, but not {weak}"
                    );
                }
            }
        }
        assert!(seen > 4 * tests.len(), "only {seen} implications");
    }
}
