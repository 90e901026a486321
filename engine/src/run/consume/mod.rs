//! Uses up the records of each source as they are delivered, and gives the final expressions what came of them.

mod finale;
mod group;
mod kept;
mod numbering;

use std::sync::Arc;

use super::Setup;
use super::delivery::{Deliver, Delivery, Held, Journal, Sink};
use super::frames::{self, Flow};
use crate::error::Result;
use crate::functions::Accumulator;
use crate::plan::physical::{Consumer, Plan, Slice};
use crate::xdm::{Atomic, Distinct, Item, Rules, Sequence};
use group::Groups;
use kept::Kept;
use numbering::Numbering;

enum Store {
    Nothing,
    Kept(Kept),
    Count(u64),
    Fold(Accumulator),
    /// Values, with the bytes that they take and, if each is to come once, those that have.
    Values(Sequence, usize, Option<Distinct>),
    Groups(Groups),
}

pub(super) struct Consumers {
    plan: Arc<Plan>,
    stores: Vec<Store>,
    /// For each source, how many records have come, and the latest if only the last is taken.
    records: Vec<(u64, Journal)>,
    numbering: Option<Box<Numbering>>,
    pub rules: Rules,
}

impl Consumers {
    pub(super) fn new(setup: &Setup) -> Consumers {
        let (plan, limits) = (setup.plan.clone(), &setup.limits);
        let store = |consumer: &Consumer| match consumer {
            Consumer::Emit(_) => Store::Nothing,
            Consumer::Splice(..) => Store::Kept(Kept::new(limits.spool)),
            // These are read back in another order, which a file is slow at.
            Consumer::Sort(..) => Store::Kept(Kept::new(limits.memory / 2)),
            Consumer::Count(_) | Consumer::Exists(_) => Store::Count(0),
            Consumer::Fold(_, function) => Accumulator::new(*function).map_or(Store::Nothing, Store::Fold),
            Consumer::Distinct(_) => Store::Values(Sequence::new(), 0, Some(Distinct::default())),
            Consumer::Values(_) | Consumer::First(..) => Store::Values(Sequence::new(), 0, None),
            Consumer::Group(_) => Store::Groups(Groups::default()),
        };
        Consumers {
            stores: plan.sources.iter().map(|source| store(&source.consumer)).collect(),
            records: plan.sources.iter().map(|_| (0, Journal::new(limits.spool))).collect(),
            numbering: Numbering::new(setup),
            rules: Rules::new(plan.program.mode),
            plan,
        }
    }

    /// For each source, the memory that cannot spill and what it is for.
    pub(super) fn bytes(&self) -> impl Iterator<Item = (usize, &'static str)> {
        self.stores.iter().map(|store| match store {
            Store::Kept(kept) => (kept.bytes(), "the keys to sort by"),
            Store::Values(_, bytes, seen) => (bytes + seen.as_ref().map_or(0, Distinct::bytes), "the values"),
            Store::Groups(groups) => (groups.bytes(), "the groups"),
            Store::Nothing | Store::Count(_) | Store::Fold(_) => (0, ""),
        })
    }

    pub(super) fn spilled(&self) -> u64 {
        self.stores.iter().map(|store| if let Store::Kept(kept) = store { kept.spilled() } else { 0 }).sum()
    }

    fn consume(&mut self, source: usize, delivery: Delivery<'_>, sink: &mut dyn Sink) -> Result<Flow> {
        let (consumer, store) = (&self.plan.sources[source].consumer, &mut self.stores[source]);
        match (delivery, store) {
            (Delivery::Held(_), Store::Count(1..)) if matches!(consumer, Consumer::Exists(_)) => {}
            (Delivery::Held(Held::Failed(error) | Held::Fault(error)), _) => return Err(error),
            (Delivery::Frames(spool, frames), _) if let Consumer::Emit(channel) = consumer => {
                return frames::for_each(spool, frames, |item| match &mut self.numbering {
                    Some(numbering) => numbering.item(item, sink),
                    None => sink.item(*channel, item),
                });
            }
            (Delivery::Frames(spool, frames), Store::Kept(kept)) => kept.append(spool, frames)?,
            (Delivery::Count(more), Store::Count(count)) => *count += more,
            (Delivery::Count(nodes), _) => return sink.count(nodes),
            (Delivery::Number(number), Store::Fold(fold)) => fold.push(&Atomic::Double(number).into(), &self.rules)?,
            (Delivery::Held(Held::Items(items)), Store::Fold(fold)) => {
                items.iter().try_for_each(|item| fold.push(item, &self.rules))?;
            }
            (Delivery::Held(Held::Items(items)), Store::Values(values, bytes, seen)) => {
                let room = if matches!(consumer, Consumer::First(..)) { 2 - values.len() } else { usize::MAX };
                for item in items.into_iter().take(room) {
                    let new = seen.as_mut().map_or(Some(item.clone()), |seen| seen.insert(&item).map(Item::from));
                    *bytes += new.as_ref().map_or(0, Item::bytes);
                    values.extend(new);
                }
            }
            (Delivery::Held(Held::Tuples(tuples)), Store::Kept(kept)) => {
                tuples.into_iter().try_for_each(|tuple| kept.add_row(tuple))?
            }
            (Delivery::Held(Held::Tuples(tuples)), Store::Groups(groups))
                if let Consumer::Group(grouping) = consumer =>
            {
                tuples.into_iter().try_for_each(|tuple| groups.add(tuple, grouping, &self.rules))?;
            }
            _ => unreachable!("a record is evaluated into the form that its consumer takes"),
        }
        Ok(Flow::Continue)
    }
}

/// The consumers, with the sink for what they let out.
pub(super) struct Consuming<'a> {
    pub consumers: &'a mut Consumers,
    pub sink: &'a mut dyn Sink,
}

impl Deliver for Consuming<'_> {
    fn deliver(&mut self, index: usize, delivery: Delivery<'_>) -> Result<Flow> {
        let consumers = &mut *self.consumers;
        let (source, (number, latest)) = (&consumers.plan.sources[index], &mut consumers.records[index]);
        *number += 1;
        match &source.slice {
            _ if matches!(delivery, Delivery::Held(Held::Fault(_))) => {}
            Slice::Range(range) if !range.contains(number) => return Ok(Flow::Continue),
            Slice::Last => {
                latest.clear();
                return latest.deliver(index, delivery);
            }
            Slice::All | Slice::Range(_) => {}
        }
        consumers.consume(index, delivery, self.sink).map_err(|error| match error.kind() {
            crate::ErrorKind::Evaluation => error.in_query(consumers.plan.sources[index].span.clone()),
            _ => error,
        })
    }
}
