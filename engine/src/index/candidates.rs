//! The blocks that can bear on a pattern's results, found by TwigOpt on the index's lists.
//!
//! Each vertex is a node of the twig, and so is each list that a predicate names. All vertices are
//! outputs, since the ordinary run needs the witnesses too.

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;
use roaring::RoaringBitmap;
use twigrep_operators::{Requirement, TwigNode, TwigOpt, VertexId};

use super::cursors::{BlockCursors, Stream};
use super::demand::{Demand, Demands, Extent, Nodes};
use super::directory::BlockPages;
use super::keys;
use super::levels::Levels;
use super::lists::List;
use super::stored::StoredIndex;
use crate::error::Result;

/// A look-up may always read so many entries, and else half as many as there are blocks.
const CHEAP_ENTRIES: u64 = 1 << 16;
/// So many are read sooner than a list that might rule some of them out.
const FEW_BLOCKS: u64 = if cfg!(test) { 2 } else { 16 };

pub(super) struct Candidates<'a> {
    index: &'a StoredIndex,
    pages: &'a BlockPages,
    demands: Demands<'a>,
    nodes: Vec<TwigNode>,
    /// For each node, the blocks in which it may start; with none, any.
    starts: Vec<Option<List>>,
    /// For each node, its entries of more than one block.
    spans: Vec<Rc<[Range<u32>]>>,
    blocks: u32,
    /// For each node, about how many blocks its entries with an extension cover.
    covered: Vec<u64>,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(
        index: &'a StoredIndex,
        pages: &'a BlockPages,
        levels: &Levels,
        demands: Demands<'a>,
    ) -> Result<Self> {
        let tree = demands.tree();
        let mut candidates = Candidates {
            index,
            pages,
            demands,
            nodes: Vec::new(),
            starts: Vec::new(),
            spans: Vec::new(),
            blocks: levels.blocks,
            covered: Vec::new(),
        };
        let mut depths = Vec::new();
        let mut spans = HashMap::<u32, Rc<[Range<u32>]>>::default();
        for id in tree.ids() {
            let parent = (id != VertexId::ROOT).then(|| tree[id].parent.index());
            let depth = parent.map_or(0, |it| candidates.least_depth(id).max(depths[it]));
            depths.push(depth);
            let spans = spans
                .entry(depth)
                .or_insert_with(|| levels.spans(depth).into());
            let node = TwigNode {
                is_output: true,
                parent,
                requirement: Requirement::Nothing,
            };
            candidates.add(node, None, spans.clone());
        }
        tree.ids()
            .rev()
            .try_for_each(|id| candidates.describe(id))?;
        Ok(candidates)
    }

    fn add(&mut self, node: TwigNode, starts: Option<List>, spans: Rc<[Range<u32>]>) -> usize {
        self.covered.push(self.count(starts.as_ref()));
        self.starts.push(starts);
        self.spans.push(spans);
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn count(&self, starts: Option<&List>) -> u64 {
        starts.map_or(u64::MAX, List::count).min(self.blocks.into())
    }

    /// The root element's is 1. What has no classes may be anywhere in its parent.
    fn least_depth(&self, id: VertexId) -> u32 {
        let synopsis = self.demands.synopsis;
        // A class whose parent is not known counts as a root.
        let depths = self
            .demands
            .elements(id)
            .map(|class| 1 + synopsis.ancestors(class).count());
        match self.demands.has_classes(id) {
            true => depths.min().map_or(u32::MAX, |depth| depth as u32),
            false => 0,
        }
    }

    /// The vertex's children have been described.
    fn describe(&mut self, id: VertexId) -> Result<()> {
        let demands = self.demands;
        let mut starts = None;
        let requirement = match id != VertexId::ROOT && demands.plan.may_rule_out(id) {
            true => self.requirement(demands.of_label(id), Some(&mut starts))?,
            false => Requirement::Nothing,
        };
        let is_only_ancestor = demands.extent(id) != Extent::Tags && self.is_listed(&requirement);
        let is_found = starts.as_ref().is_some_and(|it| it.count() <= FEW_BLOCKS);
        if demands.has_classes(id) && !is_only_ancestor && !is_found {
            narrow(&mut starts, self.starts(&demands.nodes(id, None))?);
        }
        let blocks = u64::from(self.blocks);
        let joined: u64 = self.spans[id.index()]
            .iter()
            .map(|it| it.len() as u64 - 1)
            .sum();
        let entries = (blocks - joined).max(1);
        let found = self.count(starts.as_ref());
        let found = found.min(self.covered_by(&requirement)).min(entries);
        self.covered[id.index()] = found * blocks / entries;
        self.starts[id.index()] = starts;
        self.nodes[id.index()].requirement = requirement;
        Ok(())
    }

    /// What must hold in the very block in which the node starts goes into `starts`, if that is given.
    fn requirement(
        &mut self,
        demand: Demand,
        mut starts: Option<&mut Option<List>>,
    ) -> Result<Requirement> {
        Ok(match demand {
            Demand::Nothing => Requirement::Nothing,
            _ if let Some(starts) = &mut starts
                && is_own(&demand) =>
            {
                if let Some(blocks) = self.own_starts(&demand)? {
                    narrow(starts, blocks);
                }
                Requirement::Nothing
            }
            Demand::Own(nodes) | Demand::Below(nodes) => {
                let list = self.starts(&nodes)?;
                Requirement::Node(self.add(TwigNode::default(), Some(list), Rc::new([])))
            }
            Demand::Branch(child) => Requirement::Node(child.index()),
            Demand::All(parts) => {
                let each = parts
                    .into_iter()
                    .map(|it| self.requirement(it, starts.as_deref_mut()));
                Requirement::all(each.collect::<Result<Vec<_>>>()?)
            }
            Demand::Any(parts) => {
                let each = parts.into_iter().map(|it| self.requirement(it, None));
                Requirement::any(each.collect::<Result<Vec<_>>>()?)
            }
        })
    }

    /// For a demand that [`is_own`]. `None` stands for all blocks.
    fn own_starts(&self, demand: &Demand) -> Result<Option<List>> {
        let each = |parts: &[Demand]| -> Result<Vec<_>> {
            parts.iter().map(|it| self.own_starts(it)).collect()
        };
        Ok(match demand {
            Demand::Own(nodes) => Some(self.starts(nodes)?),
            Demand::All(parts) => each(parts)?.into_iter().flatten().reduce(List::and),
            Demand::Any(parts) => each(parts)?
                .into_iter()
                .collect::<Option<_>>()
                .map(List::union),
            Demand::Nothing | Demand::Below(_) | Demand::Branch(_) => None,
        })
    }

    /// Whether whatever meets a requirement is on some list.
    fn is_listed(&self, requirement: &Requirement) -> bool {
        match requirement {
            Requirement::Nothing => false,
            Requirement::Node(node) => {
                self.starts[*node].is_some() || self.is_listed(&self.nodes[*node].requirement)
            }
            Requirement::All(parts) => parts.iter().any(|it| self.is_listed(it)),
            Requirement::Any(parts) => parts.iter().all(|it| self.is_listed(it)),
        }
    }

    fn covered_by(&self, requirement: &Requirement) -> u64 {
        let each = |it| self.covered_by(it);
        match requirement {
            Requirement::Nothing => self.blocks.into(),
            Requirement::Node(node) => self.covered[*node],
            Requirement::All(parts) => parts.iter().map(each).min().unwrap_or(0),
            Requirement::Any(parts) => parts.iter().map(each).sum(),
        }
    }

    /// The blocks in which one of these nodes may start.
    fn starts(&self, nodes: &Nodes) -> Result<List> {
        let mut classes: Vec<_> = nodes
            .classes
            .iter()
            .map(|&it| self.pages.classes[it])
            .collect();
        classes.sort_by_key(|class| class.key);
        let most = CHEAP_ENTRIES.max(u64::from(self.blocks) / 2);
        let mut all = Vec::new();
        for group in classes.chunk_by(|left, right| left.key == right.key) {
            let ranges = group[0]
                .key
                .zip(nodes.test.as_ref())
                .and_then(|(key, test)| keys::ranges_of(key, test));
            let found =
                ranges.map(|it| keys::look_up(&self.index.pages, &self.pages.segments, &it, most));
            match found.transpose()?.flatten() {
                Some(found) => all.push(List::Found(found)),
                None => all.extend(group.iter().copied().map(List::Class)),
            }
        }
        Ok(List::union(all))
    }

    /// About how many blocks are needed, from the counts of the classes and the keys that were found.
    pub(super) fn estimate(&self) -> u64 {
        let tree = self.demands.tree();
        let mut within = Vec::new();
        let mut most = 0;
        for id in tree.ids() {
            let above = within.get(tree[id].parent.index()).copied();
            let covered = self.covered[id.index()].min(above.unwrap_or(u64::MAX));
            within.push(covered);
            let starts = self.starts[id.index()].as_ref();
            most = most.max(match self.demands.extent(id) {
                Extent::Nothing => 0,
                Extent::Tags => starts.map_or(covered, |it| it.count().min(covered)),
                Extent::Whole => covered,
            });
        }
        most
    }

    /// With the physical moves. `None` once there are more than `most` blocks.
    pub(super) fn join(self, most: u64) -> Result<Option<(RoaringBitmap, u64)>> {
        let extents: Vec<_> = self
            .demands
            .tree()
            .ids()
            .map(|it| self.demands.extent(it))
            .collect();
        let stream = |(starts, spans): (Option<List>, _)| {
            let starts = starts.map(|it| it.read(self.index)).transpose()?;
            Ok(Stream { starts, spans })
        };
        let streams = self.starts.into_iter().zip(self.spans).map(stream);
        let mut cursors = BlockCursors {
            streams: streams.collect::<Result<_>>()?,
            blocks: self.blocks,
        };
        let mut join = TwigOpt::new(self.nodes);
        join.rewind(&cursors);
        let mut needed = RoaringBitmap::new();
        let mut count = 0;
        while let Some((node, entry)) = join.next(&mut cursors) {
            let blocks = entry.start..entry.end;
            count += match (extents[node], &cursors.streams[node].starts) {
                (Extent::Nothing, _) => 0,
                _ if blocks.len() == 1 => u64::from(needed.insert(blocks.start)),
                (Extent::Tags, Some(starts)) => starts
                    .range(blocks)
                    .map(|it| u64::from(needed.insert(it)))
                    .sum(),
                _ => needed.insert_range(blocks),
            };
            if count > most {
                return Ok(None);
            }
            join.enter(node);
            join.pass(node);
        }
        Ok(Some((needed, join.take_moves())))
    }
}

/// Whether it is all about the node's own start tag and value.
fn is_own(demand: &Demand) -> bool {
    match demand {
        Demand::Nothing | Demand::Own(_) => true,
        Demand::Below(_) | Demand::Branch(_) => false,
        Demand::All(parts) | Demand::Any(parts) => parts.iter().all(is_own),
    }
}

fn narrow(starts: &mut Option<List>, blocks: List) {
    *starts = Some(match starts.take() {
        Some(known) => known.and(blocks),
        None => blocks,
    });
}
