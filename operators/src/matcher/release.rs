//! The end of a round: frees the labels that no undecided candidate refers to, and tells the caller
//! which nodes are still needed.

use super::Matcher;
use crate::label::NONE;
use crate::{Condition, Link, Need, Region, Relation, Role, Truth, VertexId};

impl Matcher {
    /// Drops what is settled, and calls `keep` for each label that stays with what is still needed
    /// of its node. The caller then frees the other nodes and calls [`Matcher::renumber`].
    pub fn release(&mut self, mut keep: impl FnMut(VertexId, Region, Need)) {
        self.lists.clear_groups();
        let moves = std::mem::take(&mut self.twig.moves);
        if let Some(fallback) = &mut self.fallback {
            let labels = self.lists.streams.iter().map(|it| it.labels.len() as u64);
            self.operator = fallback.next_operator(labels.sum(), moves);
        }
        let pattern = self.pattern.clone();
        self.buffers.kept.resize(pattern.infos.len(), Vec::new());
        self.buffers
            .holders
            .resize_with(pattern.infos.len(), Default::default);
        for &vertex in &pattern.labelled {
            self.buffers.kept[vertex.index()].clear();
            self.buffers.holders[vertex.index()].clear();
        }
        for open in &self.open {
            self.buffers.kept[open.vertex.index()].push(open.index);
        }
        for &vertex in &pattern.labelled {
            self.choose(vertex);
            self.carry(vertex, &mut keep);
        }
        for open in &mut self.open {
            open.index = new_index(&self.buffers.kept[open.vertex.index()], open.index);
        }
        self.siblings.compact();
    }

    /// Adds the closed labels that must stay to the open ones.
    fn choose(&mut self, vertex: VertexId) {
        let labels = self.lists.labels(vertex);
        let kept = &mut self.buffers.kept[vertex.index()];
        let closed =
            |range: std::ops::Range<usize>| range.filter(|&index| !labels[index].region.is_open());
        match self.pattern.tree()[vertex].role {
            Role::Grouped(holder) | Role::Projected(holder) => {
                let holders = &self.buffers.holders[holder.index()];
                let levels = self.pattern.info(vertex).levels_below_holder;
                for region in &holders.outermost {
                    let at =
                        |point: u32| labels.partition_point(|label| label.region.start < point);
                    let within = closed(at(region.start)..at(region.end));
                    kept.extend(
                        within
                            .filter(|&index| {
                                labels[index].truth != Truth::False
                                    && holders.hold(labels[index].region, levels)
                            })
                            .map(|index| index as u32),
                    );
                }
            }
            Role::Neighbour { of, before } => {
                // For each open parent: its first undecided child, and how many more are read
                // before that. The labels of `of` have been carried, and have the new rows.
                let mut parents = vec![(NONE, before); self.siblings.open_count()];
                for label in self.lists.labels(of).iter().rev() {
                    if let Some((first, _)) = parents.get_mut(label.parent_row as usize)
                        && label.truth == Truth::Unknown
                    {
                        *first = label.region.start;
                    }
                }
                for index in closed(0..labels.len()).rev() {
                    let row = self.siblings.renumbered(labels[index].parent_row);
                    match parents.get_mut(row as usize) {
                        Some((first, _)) if labels[index].region.start >= *first => {}
                        Some((_, left @ 1..)) => *left -= 1,
                        _ => continue,
                    }
                    kept.push(index as u32);
                }
            }
            role if self.pattern.info(vertex).late => {
                let waits = |&index: &usize| {
                    labels[index].truth == Truth::Unknown
                        && (role != Role::Spine || labels[index].valid != Condition::FALSE)
                };
                kept.extend(
                    closed(0..labels.len())
                        .filter(waits)
                        .map(|index| index as u32),
                );
            }
            _ => {}
        }
        kept.sort();
    }

    /// Moves the chosen labels to the front of their stream.
    fn carry(&mut self, id: VertexId, keep: &mut impl FnMut(VertexId, Region, Need)) {
        let vertex = &self.pattern.tree()[id];
        let info = self.pattern.info(id);
        let stream = &mut self.lists.streams[id.index()];
        let kept = &self.buffers.kept[id.index()];
        stream.nested = false;
        let mut outermost_end = 0;
        for (to, &from) in kept.iter().enumerate() {
            let mut label = stream.labels[from as usize];
            let region = label.region;
            let is_wanted = match vertex.role {
                Role::Grouped(holder) | Role::Projected(holder) => {
                    self.buffers.holders[holder.index()].hold(region, info.levels_below_holder)
                }
                role => role != Role::Spine || label.valid != Condition::FALSE,
            };
            if !is_wanted {
                // Its content is about to go, so no test may be run on it any more.
                label.truth = Truth::False;
            }
            let need = match vertex.role {
                _ if !is_wanted => None,
                Role::Grouped(_) | Role::Projected(_) | Role::Neighbour { .. } => {
                    (label.truth != Truth::False).then_some(vertex.need)
                }
                _ if label.truth == Truth::Unknown && info.has_tests => Some(vertex.need),
                _ => Some(vertex.result_need)
                    .filter(|&need| need != Need::NOTHING && region.is_open()),
            };
            if need.is_some() {
                self.buffers.holders[id.index()].push(region);
            }
            keep(id, region, need.unwrap_or(Need::IDENTITY));
            if let Some(Link {
                parent,
                relation: Relation::Exactly(_),
            }) = info.link
            {
                label.up = new_index(&self.buffers.kept[parent.index()], label.up);
            }
            label.parent_row = self.siblings.renumbered(label.parent_row);
            label.stale = !region.is_open();
            stream.nested |= region.start < outermost_end;
            outermost_end = outermost_end.max(region.end);
            stream.labels[to] = label;
        }
        self.buffers.holders[id.index()].sort();
        stream.labels.truncate(kept.len());
        stream.fresh = kept.len();
    }

    /// Gives the labels the numbers that their nodes have now. `moved` counts the nodes kept before
    /// an old number.
    pub fn renumber(&mut self, moved: impl Fn(u32) -> u32) {
        for &vertex in &self.pattern.labelled {
            for label in self.lists.labels_mut(vertex) {
                label.region.start = moved(label.region.start);
                if !label.region.is_open() {
                    label.region.end = moved(label.region.end);
                }
            }
        }
    }
}

fn new_index(kept: &[u32], old: u32) -> u32 {
    kept.binary_search(&old).map_or(NONE, |index| index as u32)
}
