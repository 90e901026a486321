//! What has been delivered, and how soon.

use std::time::Instant;

use hdrhistogram::Histogram;

use super::sink::Sink;
use crate::error::Result;
use crate::serialize::{Channel, Flow, ItemKind, ResultItem};
use crate::xdm::Item;

/// Passes the results of one run to its sink, counts them, and stops the run when there are enough.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub items: u64,
    is_only_false: bool,
    max_count: Option<u64>,
    stops_when_found: bool,
    pub latency: Option<Latency>,
}

impl Tally {
    pub(crate) fn new(
        max_count: Option<u64>,
        stops_when_found: bool,
        latency: Option<Latency>,
    ) -> Tally {
        Tally {
            max_count,
            stops_when_found,
            latency,
            ..Tally::default()
        }
    }

    /// Whether there is a result other than the single value `false`.
    pub(crate) fn found(&self) -> bool {
        self.items > 0 && !self.is_only_false
    }

    /// [`Tally::found`] for a result that is at hand.
    pub(crate) fn found_in(items: &[Item]) -> bool {
        let mut tally = Tally::default();
        items
            .iter()
            .take(2)
            .for_each(|item| _ = tally.add(ItemKind::of(item), 1, Flow::Continue));
        tally.found()
    }

    /// The input that is fed next was read at this time.
    pub(in crate::run) fn arrived(&mut self, at: impl FnOnce() -> Instant) {
        if let Some(latency) = &mut self.latency {
            latency.arrived = at();
        }
    }

    #[inline]
    pub(in crate::run) fn item(
        &mut self,
        channel: Channel,
        item: &mut ResultItem<'_>,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        item.channel = channel;
        let flow = sink.item(item)?;
        Ok(if channel == Channel::Matches {
            self.add(item.kind, 1, flow)
        } else {
            flow
        })
    }

    pub(in crate::run) fn count(&mut self, nodes: u64, sink: &mut dyn Sink) -> Result<Flow> {
        let nodes = nodes.min(self.max_count.map_or(u64::MAX, |most| most - self.items));
        if nodes == 0 {
            return Ok(Flow::Continue);
        }
        let flow = sink.count(nodes)?;
        Ok(self.add(ItemKind::Element, nodes, flow))
    }

    #[inline]
    fn add(&mut self, kind: ItemKind, count: u64, flow: Flow) -> Flow {
        self.is_only_false = self.items == 0 && kind == ItemKind::False;
        self.items += count;
        if let Some(latency) = &mut self.latency {
            latency.record(count);
        }
        let is_enough = self.max_count == Some(self.items) || self.stops_when_found && self.found();
        if is_enough { Flow::Stop } else { flow }
    }
}

/// The time from the read that completed a result to its delivery, in nanoseconds.
#[derive(Clone, Debug)]
pub(crate) struct Latency {
    pub histogram: Histogram<u64>,
    arrived: Instant,
}

impl Latency {
    pub(crate) fn new() -> Latency {
        Latency {
            histogram: Histogram::new(2).expect("two digits are a valid precision"),
            arrived: Instant::now(),
        }
    }

    fn record(&mut self, count: u64) {
        // The histogram grows to fit, so this cannot fail.
        _ = self
            .histogram
            .record_n(self.arrived.elapsed().as_nanos() as u64, count);
    }
}
