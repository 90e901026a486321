//! Most fields are the name of a child or an attribute. The scan writes their cells as they pass,
//! unless a value needs decoding or something else reads its node. One pass over the record finds
//! the rest, with no evaluator.

use crate::plan::physical::Field;
use crate::run::project::{PassingCell, PassingCells};
use crate::serialize::ItemKind;
use crate::serialize::cells;
use crate::xdm::{Locations, NameId, NameTest, NodeId, NodeKind, Tree};

/// A bit for each of the first [`Field::MOST_PLAIN`] fields.
type FieldSet = u64;

/// Where the values of a record's plain fields lie.
#[derive(Clone, Copy)]
pub(super) struct Sources<'a> {
    pub locations: &'a Locations,
    pub passing: &'a PassingCells,
}

#[derive(Debug, Default)]
pub(super) struct PlainFields {
    /// Those of attributes, and those of child elements.
    by_kind: [FieldSet; 2],
    /// For each name of this round, those whose test it passes.
    by_name: Vec<Option<FieldSet>>,
    /// For each field, the values that the node in hand has, without the end of their cell.
    found: Vec<Vec<u8>>,
    /// See [`PassingCells::of`].
    next_passing: usize,
}

fn steps(fields: &[Field]) -> impl Iterator<Item = (FieldSet, NodeKind, &NameTest)> {
    let first = fields.iter().take(Field::MOST_PLAIN).enumerate();
    first.filter_map(|(index, field)| {
        field
            .plain_step()
            .map(|(kind, name)| (1 << index, kind, name))
    })
}

impl PlainFields {
    /// Names are renumbered between rounds.
    pub(super) fn begin_round(&mut self, fields: &[Field]) {
        self.by_name.clear();
        self.next_passing = 0;
        self.found.resize_with(fields.len(), Vec::new);
        for (bit, kind, _) in steps(fields) {
            self.by_kind[usize::from(kind == NodeKind::Element)] |= bit;
        }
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

    /// The row of a node that has only plain fields, if the scan has written it whole.
    #[inline(always)]
    pub(super) fn written_row<'a>(
        &mut self,
        tree: &Tree,
        node: NodeId,
        passing: &'a PassingCells,
    ) -> Option<&'a [u8]> {
        if tree.end(node).0 > node.0 + 1 {
            return None;
        }
        let mut next = self.next_passing;
        let row = passing.as_row(passing.of(node.0, &mut next), self.found.len())?;
        self.next_passing = next;
        Some(row)
    }

    #[inline]
    pub(super) fn find(
        &mut self,
        fields: &[Field],
        tree: &Tree,
        node: NodeId,
        sources: Sources<'_>,
    ) {
        self.found.iter_mut().for_each(Vec::clear);
        let mut passing = sources.passing.of(node.0, &mut self.next_passing);
        for (next, kind, name) in tree.attributes_and_children(node) {
            let wanted = match kind {
                NodeKind::Attribute => self.by_kind[0],
                NodeKind::Element => self.by_kind[1],
                _ => 0,
            };
            let mut passed = wanted & self.passed_by(fields, tree, name);
            if passed != 0 && !passing.is_empty() {
                let offset = sources.locations.extents[next.0 as usize].start;
                let before = passing.iter().take_while(|it| it.offset < offset).count();
                self.add_passing(&passing[..before], sources.passing);
                passing = &passing[before..];
            }
            while passed != 0 {
                let found = &mut self.found[passed.trailing_zeros() as usize];
                cells::write_value(found, ItemKind::Untyped, tree.value_bytes(next));
                passed &= passed - 1;
            }
        }
        self.add_passing(passing, sources.passing);
    }

    #[inline(always)]
    fn add_passing(&mut self, some: &[PassingCell], all: &PassingCells) {
        for cell in some {
            let values = cells::without_end(all.bytes_of(cell));
            self.found[cell.column.0 as usize].extend_from_slice(values);
        }
    }

    #[inline(always)]
    fn passed_by(&mut self, fields: &[Field], tree: &Tree, name: NameId) -> FieldSet {
        match self.by_name.get(name.0 as usize) {
            Some(&Some(known)) => known,
            _ => self.learn(fields, tree, name),
        }
    }

    #[cold]
    fn learn(&mut self, fields: &[Field], tree: &Tree, name: NameId) -> FieldSet {
        let index = name.0 as usize;
        self.by_name.resize(self.by_name.len().max(index + 1), None);
        let passed = steps(fields).filter(|(.., test)| tree.name_of(name).passes(test));
        *self.by_name[index].insert(passed.fold(0, |all, (bit, ..)| all | bit))
    }

    /// Appends a field's cell for the node in hand.
    #[inline(always)]
    pub(super) fn write(&self, field: usize, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.found[field]);
        cells::end(out);
    }
}
