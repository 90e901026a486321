//! Most fields are the name of a child or an attribute. One pass over a node finds them all, with no
//! evaluator.

use crate::plan::algebra::{Axis, NodeTest, Op};
use crate::plan::physical::{Field, FieldFocus};
use crate::serialize::cells;
use crate::xdm::{NameTest, NodeId, NodeKind, Tree};

/// A bit for each of the first fields.
type FieldSet = u64;

#[derive(Debug, Default)]
pub(super) struct PlainFields {
    /// Those of attributes, and those of child elements.
    by_kind: [FieldSet; 2],
    /// For each name of this round, those whose test it passes.
    by_name: Vec<Option<FieldSet>>,
    /// For each field, what the node in hand has.
    found: Vec<Vec<NodeId>>,
}

/// The kind's place in [`PlainFields::by_kind`], and the name.
fn step_of(field: &Field) -> Option<(usize, &NameTest)> {
    let (FieldFocus::Match, Op::Step(step)) = (&field.focus, &field.expr.op) else {
        return None;
    };
    match (step.axis, &step.test) {
        _ if step.vertex.is_some() || !step.predicates.is_empty() => None,
        (Axis::Attribute, NodeTest::Kind(NodeKind::Attribute, name)) => Some((0, name)),
        (Axis::Child, NodeTest::Kind(NodeKind::Element, name)) => Some((1, name)),
        _ => None,
    }
}

fn steps(fields: &[Field]) -> impl Iterator<Item = (FieldSet, usize, &NameTest)> {
    let first = fields.iter().take(FieldSet::BITS as usize).enumerate();
    first.filter_map(|(index, field)| step_of(field).map(|(kind, name)| (1 << index, kind, name)))
}

impl PlainFields {
    /// Names are renumbered between rounds.
    pub(super) fn begin_round(&mut self, fields: &[Field]) {
        self.by_name.clear();
        self.found.resize_with(fields.len(), Vec::new);
        steps(fields).for_each(|(bit, kind, _)| self.by_kind[kind] |= bit);
    }

    #[inline]
    pub(super) fn has(&self, field: usize) -> bool {
        (self.by_kind[0] | self.by_kind[1]).unbounded_shr(field as u32) & 1 != 0
    }

    /// Whether it has each of so many fields.
    #[inline]
    pub(super) fn has_all(&self, fields: usize) -> bool {
        (self.by_kind[0] | self.by_kind[1]).trailing_ones() as usize == fields
    }

    #[inline]
    pub(super) fn find(&mut self, fields: &[Field], tree: &Tree, node: NodeId) {
        self.found.iter_mut().for_each(Vec::clear);
        let end = tree.end(node);
        let mut next = NodeId(node.0 + 1);
        while next < end {
            let wanted = match tree.kind(next) {
                NodeKind::Attribute => self.by_kind[0],
                NodeKind::Element => self.by_kind[1],
                _ => 0,
            };
            let mut passed = wanted & self.passed_by(fields, tree, next);
            while passed != 0 {
                self.found[passed.trailing_zeros() as usize].push(next);
                passed &= passed - 1;
            }
            next = tree.end(next);
        }
    }

    #[inline(always)]
    fn passed_by(&mut self, fields: &[Field], tree: &Tree, node: NodeId) -> FieldSet {
        match self.by_name.get(tree.name_id(node).0 as usize) {
            Some(&Some(known)) => known,
            _ => self.learn(fields, tree, node),
        }
    }

    #[cold]
    fn learn(&mut self, fields: &[Field], tree: &Tree, node: NodeId) -> FieldSet {
        let name = tree.name_id(node).0 as usize;
        self.by_name.resize(self.by_name.len().max(name + 1), None);
        let passed = steps(fields).filter(|(.., test)| tree.name(node).passes(test));
        *self.by_name[name].insert(passed.fold(0, |all, (bit, ..)| all | bit))
    }

    /// Appends a field's cell for the node in hand.
    #[inline(always)]
    pub(super) fn write(&self, field: usize, tree: &Tree, out: &mut Vec<u8>) {
        cells::write_untyped(
            out,
            self.found[field].iter().map(|&node| tree.value_bytes(node)),
        );
    }
}
