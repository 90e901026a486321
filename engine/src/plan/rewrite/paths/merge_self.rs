//! `a[p]/self::t[q]` is one step, with the narrower test and both predicates.

use crate::plan::algebra::{Axis, NodeTest};
use crate::plan::chain::{Chain, counts};
use crate::xdm::NameTest;

enum Meet {
    Test(NodeTest),
    Empty,
    Unknown,
}

fn meet(a: &NodeTest, b: &NodeTest) -> Meet {
    match (a, b) {
        (NodeTest::Any, only) | (only, NodeTest::Any) => Meet::Test(only.clone()),
        (NodeTest::Kind(one, _), NodeTest::Kind(other, _)) if one != other => Meet::Empty,
        (NodeTest::Kind(_, NameTest::Any), only) | (only, NodeTest::Kind(_, NameTest::Any)) => {
            Meet::Test(only.clone())
        }
        _ if a == b => Meet::Test(a.clone()),
        (NodeTest::Kind(_, one), NodeTest::Kind(_, other)) => match (one.local(), other.local()) {
            (Some(one), Some(other)) if one != other => Meet::Empty,
            _ => Meet::Unknown,
        },
        _ => Meet::Unknown,
    }
}

/// `None` if the chain can match nothing.
pub(crate) fn merged(chain: Chain) -> Option<Chain> {
    let mut merged = Chain::new();
    for mut step in chain {
        if step.axis == Axis::Itself && !counts(&step) {
            if step.test == NodeTest::Any && step.predicates.is_empty() {
                continue;
            }
            if let Some(before) = merged.last_mut() {
                match meet(&before.test, &step.test) {
                    Meet::Empty => return None,
                    // A narrower test would change what the positions count.
                    Meet::Test(test) if test == before.test || !counts(before) => {
                        before.test = test;
                        before.predicates.append(&mut step.predicates);
                        continue;
                    }
                    Meet::Test(_) | Meet::Unknown => {}
                }
            }
        }
        merged.push(step);
    }
    Some(merged)
}
