//! Steps, with all their short cuts, against the definitions of the axes.

use fastrand::Rng;

use crate::eval::testing::{document, evaluate, program};
use crate::eval::{Environment, State};
use crate::mode::Mode;
use crate::syntax::Axis;
use crate::xdm::{Item, NodeId, NodeKind, Tree};

const AXES: &str = "child descendant descendant-or-self attribute self following-sibling following parent ancestor \
                    ancestor-or-self preceding-sibling preceding";

fn element(rng: &mut Rng, depth: usize) -> String {
    let name = ["a", "b"][rng.usize(..2)];
    let attributes = ["", " a='1'", " a='1' b='2'"][rng.usize(..3)];
    let child = |rng: &mut Rng| {
        if rng.u8(..4) == 0 {
            "t".into()
        } else {
            element(rng, depth - 1)
        }
    };
    format!(
        "<{name}{attributes}>{}</{name}>",
        (0..rng.usize(..=depth))
            .map(|_| child(rng))
            .collect::<String>()
    )
}

fn is_on(tree: &Tree, axis: Axis, from: NodeId, node: NodeId) -> bool {
    let is_above = |upper, lower| {
        std::iter::successors(tree.parent(lower), |&it| tree.parent(it)).any(|it| it == upper)
    };
    let is_attribute = |node| tree.kind(node) == NodeKind::Attribute;
    let is_sibling =
        !is_attribute(from) && !is_attribute(node) && tree.parent(node) == tree.parent(from);
    match axis {
        Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf if node == from => true,
        Axis::Itself => false,
        Axis::Child | Axis::Attribute => {
            tree.parent(node) == Some(from) && is_attribute(node) == (axis == Axis::Attribute)
        }
        Axis::Descendant | Axis::DescendantOrSelf => is_above(from, node) && !is_attribute(node),
        Axis::Parent => tree.parent(from) == Some(node),
        Axis::Ancestor | Axis::AncestorOrSelf => is_above(node, from),
        Axis::FollowingSibling => is_sibling && node > from,
        Axis::PrecedingSibling => is_sibling && node < from,
        Axis::Following => node > from && !is_above(from, node) && !is_attribute(node),
        Axis::Preceding => node < from && !is_above(node, from) && !is_attribute(node),
    }
}

/// From the nodes on an axis, in the order of their positions, to those that pass.
type Predicate = fn(&Tree, Vec<NodeId>) -> Vec<NodeId>;

fn with_attributes(tree: &Tree, nodes: Vec<NodeId>) -> Vec<NodeId> {
    nodes
        .into_iter()
        .filter(|&node| tree.attributes(node).next().is_some())
        .collect()
}

const PREDICATES: [(&str, Predicate); 10] = [
    ("", |_, nodes| nodes),
    ("[@a]", with_attributes),
    ("[0]", |_, _| Vec::new()),
    ("[2]", |_, nodes| {
        nodes.into_iter().skip(1).take(1).collect()
    }),
    ("[last()]", |_, nodes| {
        nodes.last().copied().into_iter().collect()
    }),
    ("[position() < 3]", |_, nodes| {
        nodes.into_iter().take(2).collect()
    }),
    ("[position() > 1][1]", |_, nodes| {
        nodes.into_iter().skip(1).take(1).collect()
    }),
    ("[@a][1]", |tree, nodes| {
        with_attributes(tree, nodes).into_iter().take(1).collect()
    }),
    ("[@a][last()]", |tree, nodes| {
        with_attributes(tree, nodes).pop().into_iter().collect()
    }),
    ("[1][@a]", |tree, nodes| {
        with_attributes(tree, nodes.into_iter().take(1).collect())
    }),
];

#[test]
fn steps_agree_with_the_definitions() {
    let mut rng = Rng::with_seed(11);
    for _ in 0..40 {
        let xml = element(&mut rng, 4) + &element(&mut rng, 3);
        let root = document(&xml, Mode::Lenient);
        let tree = &*root.tree;
        let all = (0..root.tree.len()).map(NodeId);
        let run = |query: &str| {
            let program = program(query, Mode::Lenient).unwrap();
            let items = evaluate(
                &program,
                &mut State::new(&program, Environment::default()),
                Some(root.clone().into()),
            );
            items
                .unwrap()
                .iter()
                .filter_map(Item::as_node)
                .map(|node| node.id)
                .collect::<Vec<_>>()
        };
        for (name, (predicate, passing)) in AXES
            .split_whitespace()
            .flat_map(|name| PREDICATES.map(|it| (name, it)))
        {
            let axis = Axis::named(name).unwrap();
            let modulus = rng.u32(1..8);
            let start = format!("(/ | //node() | //@*)[position() mod {modulus} = 0]");
            let context: Vec<_> = all
                .clone()
                .filter(|node| (node.0 + 1) % modulus == 0)
                .collect();
            let step = |from| {
                let mut nodes: Vec<_> = all
                    .clone()
                    .filter(|&node| is_on(tree, axis, from, node))
                    .collect();
                if axis.is_reverse() {
                    nodes.reverse();
                }
                passing(tree, nodes)
            };
            let reached: Vec<_> = context.iter().flat_map(|&from| step(from)).collect();
            let expected: Vec<_> = all.clone().filter(|node| reached.contains(node)).collect();
            assert_eq!(
                run(&format!("{start}/{name}::node(){predicate}")),
                expected,
                "{name}{predicate} on {xml}"
            );
            let witnessed: Vec<_> = context
                .into_iter()
                .filter(|&from| !step(from).is_empty())
                .collect();
            assert_eq!(
                run(&format!("{start}[{name}::node(){predicate}]")),
                witnessed,
                "[{name}{predicate}] on {xml}"
            );
        }
    }
}
