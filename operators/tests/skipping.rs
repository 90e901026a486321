//! What TwigOpt never evaluates.

use std::sync::Arc;

use twigrep_operators::{
    Axis, BlossomTree, Bound, Candidate, CompareOp, Condition, Folding, Formula, Kinds, Matcher,
    NameTest, Need, NestedList, NodeKind, Operator, Pattern, Residual, Role, Stage, TestId, Truth,
    VertexId,
};

/// The nodes that were tested. All pass.
#[derive(Default)]
struct Tested(Vec<u32>);

impl Residual for Tested {
    fn test(&mut self, _: TestId, candidate: Candidate, _: &NestedList) -> Truth {
        self.0.push(candidate.node);
        Truth::True
    }
}

fn stage(formula: Formula) -> Stage {
    Stage {
        positional: matches!(formula, Formula::Position(..)),
        fallible: false,
        formula,
    }
}

/// `//a[.//rare]` with an edge to `b[TEST][2]`, on ten `a` that have three `b` each. Only the one
/// that is node 50 has `rare`. Gives the `b` that are tested, and those that are found.
fn run(operator: Operator, role: fn(VertexId) -> Role) -> (Vec<u32>, Vec<u32>) {
    let mut tree = BlossomTree::default();
    let test = tree.test(Kinds::only(NodeKind::Element), NameTest::Any);
    let a = tree.add(VertexId::ROOT, Axis::Descendant, test, Role::Spine);
    let rare = tree.add(a, Axis::Descendant, test, Role::Witness);
    let b = tree.add(a, Axis::Child, test, role(a));
    tree[a].stages.push(stage(Formula::Branch(rare)));
    let second = Formula::Position(CompareOp::Eq, Bound::FromStart(2));
    tree[b]
        .stages
        .extend([Formula::Test(TestId(0)), second].map(stage));
    let is_group = role(a) != Role::Spine;
    let returning = if is_group { a } else { b };
    tree[returning].returning = true;
    tree[b].need = Need::IDENTITY;
    let mut matcher = Matcher::new(Arc::new(Pattern::new(tree, Folding::All)), operator);
    for start in (10..=100).step_by(10) {
        matcher.open(a, start, 1);
        let children = [b, b, b].into_iter().chain((start == 50).then_some(rare));
        for (node, vertex) in (start + 1..).zip(children) {
            matcher.open(vertex, node, 2);
            matcher.close(2, node + 1);
        }
        matcher.close(1, start + 10);
    }
    let mut tested = Tested::default();
    matcher.decide(&mut tested);
    matcher.connect(&mut tested, |_| {});
    let lists = matcher.lists();
    let results = lists
        .labels(returning)
        .iter()
        .filter(|it| it.valid == Condition::TRUE);
    let found = results.flat_map(|it| lists.group(b, it.region.start..it.region.end));
    (tested.0, found.collect())
}

#[test]
fn positions_and_optional_edges_are_decided_only_where_the_twig_matches() {
    for role in [|_| Role::Spine, Role::Grouped] {
        assert_eq!(run(Operator::Twig, role), (vec![51, 52, 53], vec![52]));
        let (tested, found) = run(Operator::Pipelined, role);
        assert_eq!((tested.len(), found), (30, vec![52]));
    }
}
