//! Which elements a view leaves out for their values.
//!
//! A pattern's predicates are flattened into a formula over *atoms*: somewhere in the element is a
//! node of these classes that passes this test. That is weaker than the predicate, cheap to evaluate
//! in a scan, and simple to compare with another.

use memchr::memmem::Finder;
use twigrep_operators::CompareOp;

use super::implication::implies;
use crate::index::demand::{Demand, Demands, Nodes};
use crate::plan::value_test::ValueTest;
use crate::saved::{SavedReader, SavedWriter};

/// What lies deeper in a formula is taken to hold.
const DEEPEST: usize = 24;
/// By their stored numbers.
const ORDERS: [CompareOp; 6] = [
    CompareOp::Eq,
    CompareOp::Ne,
    CompareOp::Lt,
    CompareOp::Le,
    CompareOp::Gt,
    CompareOp::Ge,
];

#[derive(Clone, Debug)]
pub(super) enum Condition {
    Atom(Nodes),
    /// True when empty.
    All(Vec<Condition>),
    /// False when empty.
    Any(Vec<Condition>),
}

/// An element of these classes that lies in no other is left out if it fails the condition.
#[derive(Clone, Debug)]
pub(super) struct Filter {
    pub classes: Vec<usize>,
    pub condition: Condition,
}

impl Condition {
    const TRUE: Condition = Condition::All(Vec::new());

    pub(super) fn of(demand: Demand, demands: Demands<'_>) -> Condition {
        flatten(demand, demands, DEEPEST)
    }

    /// `atom` is asked for each in the order of [`Condition::atoms`].
    pub(super) fn holds(&self, atom: &mut impl FnMut() -> bool) -> bool {
        match self {
            Condition::Atom(_) => atom(),
            Condition::All(parts) => parts.iter().filter(|it| !it.holds(atom)).count() == 0,
            Condition::Any(parts) => parts.iter().filter(|it| it.holds(atom)).count() > 0,
        }
    }

    pub(super) fn atoms(&self) -> Vec<&Nodes> {
        match self {
            Condition::Atom(nodes) => vec![nodes],
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().flat_map(Condition::atoms).collect()
            }
        }
    }

    /// Whether `weak` holds wherever this does, in an element that has only the classes `within`.
    pub(super) fn implies(&self, weak: &Condition, within: &[bool]) -> bool {
        match (self, weak) {
            (_, Condition::All(parts)) => parts.iter().all(|it| self.implies(it, within)),
            (Condition::Any(parts), _) => parts.iter().all(|it| it.implies(weak, within)),
            (_, Condition::Any(parts)) if parts.iter().any(|it| self.implies(it, within)) => true,
            (Condition::All(parts), _) => parts.iter().any(|it| it.implies(weak, within)),
            (Condition::Atom(strong), _) => {
                let mut classes = strong
                    .classes
                    .iter()
                    .filter(|&&class| within[class])
                    .peekable();
                classes.peek().is_none()
                    || matches!(weak, Condition::Atom(weak)
                        if classes.all(|class| weak.classes.binary_search(class).is_ok())
                            && is_stronger(strong.test.as_ref(), weak.test.as_ref()))
            }
        }
    }

    fn save(&self, out: &mut SavedWriter) {
        match self {
            Condition::Atom(nodes) => {
                out.varint(0);
                save_classes(&nodes.classes, out);
                out.list(nodes.test.as_slice(), save_test);
            }
            Condition::All(parts) | Condition::Any(parts) => {
                out.varint(1 + u64::from(matches!(self, Condition::Any(_))));
                out.list(parts, Condition::save);
            }
        }
    }

    fn load(input: &mut SavedReader<'_>, classes: usize, depth: usize) -> Option<Condition> {
        let part = |input: &mut SavedReader<'_>| Self::load(input, classes, depth.checked_sub(1)?);
        match input.varint()? {
            0 => Some(Condition::Atom(Nodes {
                classes: load_classes(input, classes)?,
                test: input.list(load_test)?.pop(),
            })),
            1 => input.list(part).map(Condition::All),
            2 => input.list(part).map(Condition::Any),
            _ => None,
        }
    }
}

fn is_stronger(strong: Option<&ValueTest>, weak: Option<&ValueTest>) -> bool {
    weak.is_none_or(|weak| strong.is_some_and(|strong| implies(strong, weak)))
}

fn flatten(demand: Demand, demands: Demands<'_>, depth: usize) -> Condition {
    let each = |parts: Vec<Demand>| {
        parts
            .into_iter()
            .map(|it| flatten(it, demands, depth - 1))
            .collect()
    };
    match demand {
        Demand::Own(nodes) | Demand::Below(nodes) => Condition::Atom(nodes),
        _ if depth == 0 => Condition::TRUE,
        Demand::Nothing => Condition::TRUE,
        Demand::Branch(child) => {
            let is_there = match demands.has_classes(child) {
                true => Demand::Own(demands.nodes(child, None)),
                false => Demand::Nothing,
            };
            Condition::All(each(vec![is_there, demands.of_label(child)]))
        }
        Demand::All(parts) => Condition::All(each(parts)),
        Demand::Any(parts) => Condition::Any(each(parts)),
    }
}

impl Filter {
    pub(super) fn save(&self, out: &mut SavedWriter) {
        save_classes(&self.classes, out);
        self.condition.save(out);
    }

    /// The synopsis has so many classes.
    pub(super) fn load(input: &mut SavedReader<'_>, classes: usize) -> Option<Filter> {
        Some(Filter {
            classes: load_classes(input, classes)?,
            condition: Condition::load(input, classes, DEEPEST)?,
        })
    }
}

fn save_classes(classes: &[usize], out: &mut SavedWriter) {
    out.list(classes, |&class, out| out.varint(class as u64));
}

fn load_classes(input: &mut SavedReader<'_>, count: usize) -> Option<Vec<usize>> {
    let class =
        |input: &mut SavedReader<'_>| input.varint()?.try_into().ok().filter(|&it| it < count);
    input.list(class).filter(|classes| classes.is_sorted())
}

fn save_test(test: &ValueTest, out: &mut SavedWriter) {
    let order = |order: &CompareOp| ORDERS.iter().take_while(|it| *it != order).count() as u64;
    match test {
        ValueTest::Text(op, text) => {
            out.varint(0);
            out.varint(order(op));
            out.text(text);
        }
        ValueTest::Number(op, number) => {
            out.varint(1);
            out.varint(order(op));
            out.number(number.to_bits());
        }
        ValueTest::OneOf(texts) => {
            out.varint(2);
            out.list(&texts.iter().collect::<Vec<_>>(), |text, out| {
                out.text(text)
            });
        }
        ValueTest::OneOfNumbers(numbers) => {
            out.varint(3);
            out.list(numbers, |number, out| out.number(number.to_bits()));
        }
        ValueTest::Contains(finder) => {
            out.varint(4);
            out.bytes(finder.needle());
        }
        ValueTest::StartsWith(text) | ValueTest::EndsWith(text) => {
            out.varint(5 + u64::from(matches!(test, ValueTest::EndsWith(_))));
            out.text(text);
        }
    }
}

fn load_test(input: &mut SavedReader<'_>) -> Option<ValueTest> {
    let order =
        |input: &mut SavedReader<'_>| ORDERS.get(usize::try_from(input.varint()?).ok()?).copied();
    let number = |input: &mut SavedReader<'_>| input.number().map(f64::from_bits);
    Some(match input.varint()? {
        0 => ValueTest::Text(order(input)?, input.text()?.into()),
        1 => ValueTest::Number(order(input)?, number(input)?),
        2 => ValueTest::OneOf(
            input
                .list(SavedReader::text)?
                .into_iter()
                .map(Into::into)
                .collect(),
        ),
        3 => ValueTest::OneOfNumbers(input.list(number)?.into()),
        4 => ValueTest::Contains(Finder::new(input.bytes()?).into_owned().into()),
        5 => ValueTest::StartsWith(input.text()?.into()),
        6 => ValueTest::EndsWith(input.text()?.into()),
        _ => return None,
    })
}
