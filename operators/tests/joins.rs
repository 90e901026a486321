//! Each join against a naive walk of the tree, on random twigs and documents, with rounds at random
//! places.

use std::collections::BTreeSet;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use twigrep_operators::{
    Axis, BlossomTree, Candidate, Condition, Folding, Formula, JoinCounts, Kinds, Matcher,
    NameTest, Need, NestedList, NodeKind, Operator, Pattern, Residual, Role, Stage, TestId, Truth,
    VertexId,
};

/// Elements in document order. Node 0 is the document.
#[derive(Debug)]
struct Document {
    names: Vec<u8>,
    depths: Vec<u32>,
}

impl Document {
    fn descendants(&self, node: usize) -> impl Iterator<Item = usize> {
        (node + 1..self.names.len())
            .take_while(move |&other| self.depths[other] > self.depths[node])
    }

    fn along(&self, node: usize, step: &Step) -> impl Iterator<Item = usize> {
        let is_near = move |other: usize| {
            step.axis == Axis::Descendant || self.depths[other] == self.depths[node] + 1
        };
        self.descendants(node)
            .filter(move |&other| is_near(other) && self.names[other] == step.name)
    }

    fn passes(&self, node: usize, predicate: &Predicate) -> bool {
        match predicate {
            Predicate::Exists(step) => self
                .along(node, step)
                .any(|below| self.passes(below, &step.predicate)),
            Predicate::And(parts) => parts.iter().all(|part| self.passes(node, part)),
            Predicate::Or(parts) => parts.iter().any(|part| self.passes(node, part)),
            Predicate::Not(inner) => !self.passes(node, inner),
        }
    }

    fn select(&self, path: &[Step]) -> BTreeSet<usize> {
        path.iter().fold(BTreeSet::from([0]), |nodes, step| {
            let reached = nodes.iter().flat_map(|&node| self.along(node, step));
            reached
                .filter(|&node| self.passes(node, &step.predicate))
                .collect()
        })
    }
}

#[derive(Clone, Debug)]
struct Step {
    axis: Axis,
    name: u8,
    predicate: Predicate,
}

#[derive(Clone, Debug)]
enum Predicate {
    Exists(Box<Step>),
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
    Not(Box<Predicate>),
}

const NONE: Predicate = Predicate::And(Vec::new());

fn documents() -> impl Strategy<Value = Document> {
    // Each element closes some open ones first.
    prop::collection::vec(
        (
            0..3u8,
            prop_oneof![3 => Just(0u32), 3 => Just(1), 2 => 2..5u32],
        ),
        0..40,
    )
    .prop_map(|nodes| {
        let mut document = Document {
            names: vec![u8::MAX],
            depths: vec![0],
        };
        for (name, closed) in nodes {
            document.names.push(name);
            document
                .depths
                .push(document.depths[document.depths.len() - 1].saturating_sub(closed) + 1);
        }
        document
    })
}

fn steps(predicates: impl Strategy<Value = Predicate>) -> impl Strategy<Value = Step> {
    let axes = prop_oneof![3 => Just(Axis::Descendant), 1 => Just(Axis::Child)];
    (axes, 0..3u8, predicates).prop_map(|(axis, name, predicate)| Step {
        axis,
        name,
        predicate,
    })
}

fn paths() -> impl Strategy<Value = Vec<Step>> {
    let exists = |step| Predicate::Exists(Box::new(step));
    let predicates = steps(Just(NONE))
        .prop_map(exists)
        .prop_recursive(3, 8, 3, move |inner| {
            prop_oneof![
                steps(inner.clone()).prop_map(exists),
                prop::collection::vec(inner.clone(), 2..4).prop_map(Predicate::And),
                prop::collection::vec(inner.clone(), 2..4).prop_map(Predicate::Or),
                inner.prop_map(|part| Predicate::Not(Box::new(part))),
            ]
        });
    prop::collection::vec(steps(prop_oneof![Just(NONE), predicates]), 1..4)
}

/// A pattern, with the name that each vertex tests for.
struct Twig {
    tree: BlossomTree,
    names: Vec<u8>,
}

impl Twig {
    fn add(&mut self, parent: VertexId, step: &Step, role: Role) -> VertexId {
        let test = self
            .tree
            .test(Kinds::only(NodeKind::Element), NameTest::Any);
        let vertex = self.tree.add(parent, step.axis, test, role);
        self.names.push(step.name);
        let formula = self.formula(vertex, &step.predicate);
        if formula != Formula::And(Vec::new()) {
            self.tree[vertex].stages.push(Stage {
                formula,
                positional: false,
                fallible: false,
            });
        }
        vertex
    }

    fn formula(&mut self, vertex: VertexId, predicate: &Predicate) -> Formula {
        match predicate {
            Predicate::Exists(step) => Formula::Branch(self.add(vertex, step, Role::Witness)),
            Predicate::And(parts) => Formula::And(
                parts
                    .iter()
                    .map(|part| self.formula(vertex, part))
                    .collect(),
            ),
            Predicate::Or(parts) => Formula::Or(
                parts
                    .iter()
                    .map(|part| self.formula(vertex, part))
                    .collect(),
            ),
            Predicate::Not(inner) => Formula::Not(Box::new(self.formula(vertex, inner))),
        }
    }

    /// What the automaton does: whether a chain of names leads to the node, whose ancestors have
    /// matched `above`.
    fn reaches(&self, vertex: VertexId, name: u8, above: &[Vec<VertexId>]) -> bool {
        let here = &self.tree[vertex];
        let ancestors = if here.axis == Axis::Child {
            &above[above.len() - 1..]
        } else {
            above
        };
        self.names[vertex.index()] == name
            && ancestors
                .iter()
                .any(|matched| matched.contains(&here.parent))
    }
}

struct NoTests;

impl Residual for NoTests {
    fn test(&mut self, _: TestId, _: Candidate, _: &NestedList) -> Truth {
        unreachable!("these patterns have no tests")
    }
}

/// The nodes that the matcher finds, with a round after each tag for which `rounds` says so.
fn join(
    path: &[Step],
    document: &Document,
    operator: Operator,
    rounds: &[bool],
) -> (BTreeSet<usize>, JoinCounts) {
    let mut twig = Twig {
        tree: BlossomTree::default(),
        names: vec![u8::MAX],
    };
    let last = path.iter().fold(VertexId::ROOT, |parent, step| {
        twig.add(parent, step, Role::Spine)
    });
    twig.tree[last].returning = true;
    twig.tree[last].need = Need::IDENTITY;
    let pattern = Arc::new(Pattern::new(twig.tree.clone(), Folding::KeepJoins));
    let mut matcher = Matcher::new(pattern.clone(), operator);
    let mut candidates: Vec<(usize, Condition)> = Vec::new();
    let mut round = |matcher: &mut Matcher| {
        matcher.decide(&mut NoTests);
        matcher.connect(&mut NoTests, |visit| {
            candidates
                .iter_mut()
                .for_each(|(_, condition)| visit(condition))
        });
        candidates.extend(
            matcher
                .lists()
                .fresh(last)
                .iter()
                .map(|label| (label.region.start as usize, label.valid)),
        );
        matcher.release(|_, _, _| {});
    };
    let mut is_round_due = rounds.iter().copied().chain(std::iter::repeat(false));
    let mut open = vec![vec![VertexId::ROOT]];
    for node in 1..=document.names.len() {
        while open.len() as u32 > document.depths.get(node).copied().unwrap_or(1) {
            open.pop();
            matcher.close(open.len() as u32, node as u32);
            if is_round_due.next() == Some(true) {
                round(&mut matcher);
            }
        }
        let Some(&name) = document.names.get(node) else {
            break;
        };
        let matched: Vec<_> = twig
            .tree
            .ids()
            .skip(1)
            .filter(|&vertex| twig.reaches(vertex, name, &open))
            .collect();
        for &vertex in matched
            .iter()
            .filter(|&&vertex| pattern.is_labelled(vertex))
        {
            matcher.open(vertex, node as u32, open.len() as u32);
        }
        open.push(matched);
        if is_round_due.next() == Some(true) {
            round(&mut matcher);
        }
    }
    round(&mut matcher);
    assert!(
        candidates
            .iter()
            .all(|(_, condition)| condition.truth() != Truth::Unknown),
        "a result is undecided"
    );
    let found = candidates
        .iter()
        .filter(|(_, condition)| condition.truth() == Truth::True)
        .map(|(node, _)| *node);
    (found.collect(), matcher.take_counts())
}

/// `windows` reads the operator's own counter, which shows that it was the one to run.
fn agrees_with_the_walk(operator: Operator, windows: fn(&JoinCounts) -> u64) {
    let cases = std::env::var("TWIGREP_CASES")
        .ok()
        .and_then(|cases| cases.parse().ok())
        .unwrap_or(3000);
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let joined_with_results = std::cell::Cell::new(0);
    let rounds = prop::collection::vec(prop::bool::weighted(0.2), 0..80);
    proptest!(config, |(path in paths(), document in documents(), rounds in rounds)| {
        let (found, counts) = join(&path, &document, operator, &rounds);
        prop_assert_eq!(&found, &document.select(&path));
        joined_with_results.update(|count| count + u32::from(!found.is_empty() && windows(&counts) > 0));
    });
    assert!(
        joined_with_results.get() > cases / 8,
        "only {joined_with_results:?} cases were joined and had results"
    );
}

#[test]
fn the_pipelined_join_agrees_with_the_walk() {
    agrees_with_the_walk(Operator::Pipelined, |counts| counts.pipelined);
}

#[test]
fn the_bounded_nested_loop_agrees_with_the_walk() {
    agrees_with_the_walk(Operator::NestedLoop, |counts| counts.nested_loop);
}

#[test]
fn twig_opt_agrees_with_the_walk() {
    agrees_with_the_walk(Operator::Twig, |counts| counts.twig);
}
