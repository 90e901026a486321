//! The blocks that can bear on a pattern's results.
//!
//! Going up, each vertex gets the blocks in which a true label of it can start: those of its
//! classes, if the blocks that such an element spans have what its predicates require. Going down,
//! it keeps those that lie in what its parent keeps. A requirement is only ever that some node is
//! there, so a label that is ruled out stays false in an input from which blocks are missing.

use roaring::RoaringBitmap;
use twigrep_operators::{
    BlossomTree, Formula, Kinds, NameRef, NameTest, Need, NodeKind, Role, VertexId,
};

use super::classes::{ClassMatches, may_pass};
use super::directory::BlockPages;
use super::keys;
use super::levels::Levels;
use super::stored::StoredIndex;
use crate::error::Result;
use crate::plan::physical::{Gate, Plan, Test};
use crate::plan::value_test::ValueTest;

/// A look-up may always read so many entries, and else half as many as there are blocks.
const CHEAP_ENTRIES: u64 = 1 << 16;

pub(super) struct Candidates<'a> {
    pub index: &'a StoredIndex,
    pub pages: &'a BlockPages,
    pub levels: &'a Levels,
    pub plan: &'a Plan,
    pub classes: &'a ClassMatches,
}

impl Candidates<'_> {
    fn tree(&self) -> &BlossomTree {
        self.plan.pattern.tree()
    }

    fn everywhere(&self) -> RoaringBitmap {
        let mut all = RoaringBitmap::new();
        all.insert_range(0..self.levels.blocks);
        all
    }

    pub(super) fn needed(&self) -> Result<RoaringBitmap> {
        let tree = self.tree();
        let mut possible = vec![RoaringBitmap::new(); tree.ids().len()];
        for id in tree.ids().rev() {
            possible[id.index()] = self.possible(id, &possible)?;
        }
        let mut needed = RoaringBitmap::new();
        let mut spans = Vec::<RoaringBitmap>::new();
        for (id, mut starts) in tree.ids().zip(possible) {
            let vertex = &tree[id];
            if id != VertexId::ROOT {
                starts &= &spans[vertex.parent.index()];
            }
            let span = self.spanned(id, starts.clone());
            if vertex.need.has(Need::TEXT) || vertex.need.has(Need::COPY) {
                needed |= &span;
            } else if id != VertexId::ROOT
                && (vertex.returning || vertex.role != Role::Spine || self.plan.counts_or_fails(id))
            {
                // Of any other, the tags are read as those of an ancestor.
                needed |= starts;
            }
            spans.push(span);
        }
        Ok(needed)
    }

    /// `below` has the same for the vertex's children.
    fn possible(&self, id: VertexId, below: &[RoaringBitmap]) -> Result<RoaringBitmap> {
        let vertex = &self.tree()[id];
        let mut starts = self.starts_of_vertex(id, None)?;
        if id == VertexId::ROOT || !self.plan.may_rule_out(id) {
            return Ok(starts);
        }
        if let Some(gate) = vertex.gate {
            starts &= self.passing_gate(id, &self.plan.gates[gate.0 as usize])?;
        }
        for stage in &vertex.stages {
            starts &= self.passing(id, &stage.formula, below)?;
        }
        let onward = vertex
            .children
            .iter()
            .filter(|&&child| self.tree()[child].role == Role::Spine);
        if vertex.role == Role::Spine && !vertex.returning && onward.clone().next().is_some() {
            starts &= self.spanned(
                id,
                onward.fold(RoaringBitmap::new(), |all, child| {
                    all | &below[child.index()]
                }),
            );
        }
        Ok(starts)
    }

    fn passing(
        &self,
        id: VertexId,
        formula: &Formula,
        below: &[RoaringBitmap],
    ) -> Result<RoaringBitmap> {
        let each = |part| self.passing(id, part, below);
        match formula {
            Formula::Branch(branch) => Ok(self.spanned(id, below[branch.index()].clone())),
            Formula::And(parts) => parts
                .iter()
                .try_fold(self.everywhere(), |all, part| Ok(all & each(part)?)),
            Formula::Or(parts) => parts
                .iter()
                .try_fold(RoaringBitmap::new(), |all, part| Ok(all | each(part)?)),
            Formula::Test(test) => match &self.plan.tests[test.0 as usize] {
                Test::Value(test) => self.starts_of_vertex(id, Some(test)),
                Test::Text(test) => self.starts_of_vertex(id, test.as_value_test()),
                Test::Residual(predicate, _) | Test::FirstChildren(predicate, _)
                    if let Some((kind, name, test)) = predicate.required_below() =>
                {
                    let read = self
                        .named(kind, name)
                        .filter(|&class| self.classes.may_lie_in(id, class, self.index.synopsis()));
                    Ok(self.spanned(id, self.starts(read, test.as_value_test())?))
                }
                _ => Ok(self.everywhere()),
            },
            Formula::Not(_) | Formula::Position(..) | Formula::LateTest(_) => Ok(self.everywhere()),
        }
    }

    fn passing_gate(&self, id: VertexId, gate: &Gate) -> Result<RoaringBitmap> {
        let each = |part| self.passing_gate(id, part);
        match gate {
            Gate::Attribute(name, test) => self.starts(self.attributes(id, *name), test.as_ref()),
            Gate::AttributeText(name, test) if !test.holds("") => {
                self.starts(self.attributes(id, *name), test.as_value_test())
            }
            Gate::And(parts) => parts
                .iter()
                .try_fold(self.everywhere(), |all, part| Ok(all & each(part)?)),
            Gate::Or(parts) => parts
                .iter()
                .try_fold(RoaringBitmap::new(), |all, part| Ok(all | each(part)?)),
            _ => Ok(self.everywhere()),
        }
    }

    fn attributes(&self, owner: VertexId, name: NameRef) -> impl Iterator<Item = usize> {
        let paths = &self.index.synopsis().paths;
        let named = self.named(NodeKind::Attribute, self.tree().name_test(name));
        named.filter(move |&class| {
            paths[class]
                .parent()
                .is_none_or(|parent| self.classes.has(owner, parent))
        })
    }

    fn named(&self, kind: NodeKind, name: &NameTest) -> impl Iterator<Item = usize> {
        let synopsis = self.index.synopsis();
        (0..synopsis.paths.len()).filter(move |&class| {
            may_pass(Kinds::only(kind), name, synopsis, &synopsis.paths[class])
        })
    }

    /// Text, comments, instructions and the document have no classes.
    fn starts_of_vertex(&self, id: VertexId, test: Option<&ValueTest>) -> Result<RoaringBitmap> {
        match self.classes.has_document(id) || self.tree()[id].test.kinds.meets(Kinds::LEAVES) {
            true => Ok(self.everywhere()),
            false => self.starts(self.classes.of(id), test),
        }
    }

    /// The blocks in which a node of these classes starts whose value may pass the test.
    fn starts(
        &self,
        classes: impl Iterator<Item = usize>,
        test: Option<&ValueTest>,
    ) -> Result<RoaringBitmap> {
        let mut classes: Vec<_> = classes.map(|class| self.pages.classes[class]).collect();
        classes.sort_by_key(|class| class.key);
        let most = CHEAP_ENTRIES.max(u64::from(self.levels.blocks) / 2);
        let mut all = RoaringBitmap::new();
        for group in classes.chunk_by(|left, right| left.key == right.key) {
            let ranges = group[0]
                .key
                .zip(test)
                .and_then(|(key, test)| keys::ranges_of(key, test));
            let found =
                ranges.map(|it| keys::look_up(&self.index.pages, &self.pages.segments, &it, most));
            match found.transpose()?.flatten() {
                Some(found) => all |= found,
                None => group.iter().try_for_each(|class| {
                    self.index.blocks(&class.starts).map(|starts| all |= starts)
                })?,
            }
        }
        Ok(all)
    }

    /// The ancestor tuple builder: all the blocks that a node of this vertex can span if it lies in
    /// one of these. It reads no list of that vertex.
    fn spanned(&self, id: VertexId, blocks: RoaringBitmap) -> RoaringBitmap {
        if self.classes.has_document(id) && !blocks.is_empty() {
            return self.everywhere();
        }
        let paths = &self.index.synopsis().paths;
        let elements = self
            .classes
            .of(id)
            .filter(|&class| !paths[class].is_attribute);
        // A class whose parent is not known counts as a root.
        let depths = elements
            .map(|class| std::iter::successors(Some(class), |&it| paths[it].parent()).count());
        match depths.min() {
            Some(depth) => self.levels.spanned(blocks, depth as u32),
            None => blocks,
        }
    }
}
