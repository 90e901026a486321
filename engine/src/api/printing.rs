//! The sink behind a printer: it counts the results, and passes them to a layout.

use std::io;
use std::time::Instant;

use crate::error::{Error, Note, Result};
use crate::output::{Latency, Layout, Out, Tally};
use crate::plan::physical::Channel;
use crate::run::{Flow, Kind, Rendered, Settled, Sink};

/// Hears of what happens beside the results. `()` ignores it all.
pub trait Observer {
    /// Something was tolerated.
    fn note(&mut self, _note: &Note) {}

    /// [Recovery](crate::Options::recover) passed over these bytes. An error ends the run.
    fn rejected(&mut self, _bytes: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// The run has read so many bytes of XML, and found so many results.
    fn progress(&mut self, _bytes: u64, _matches: u64) {}
}

impl Observer for () {}

pub(super) struct Printing<'a, 'w> {
    pub layout: &'a mut dyn Layout,
    pub out: Out<'w>,
    pub observer: &'a mut dyn Observer,
    pub tally: Tally,
    pub most: u64,
    pub is_quiet: bool,
    pub latency: Option<&'a mut Latency>,
}

impl Printing<'_, '_> {
    #[inline]
    fn counted(&mut self, kind: Kind, count: u64) -> Flow {
        let count = count.min(self.most - self.tally.items);
        if count > 0 {
            self.tally.add(kind, count);
            self.latency.iter_mut().for_each(|latency| latency.record(count));
        }
        if self.tally.items == self.most || self.is_quiet && self.tally.found() { Flow::Stop } else { Flow::Continue }
    }
}

impl Sink for Printing<'_, '_> {
    fn item(&mut self, channel: Channel, item: &mut Rendered<'_>) -> Result<Flow> {
        self.layout.item(channel, item, &mut self.out)?;
        Ok(self.counted(item.kind, u64::from(channel == Channel::Matches)))
    }

    fn count(&mut self, nodes: u64) -> Result<Flow> {
        Ok(self.counted(Kind::Element, nodes))
    }

    fn note(&mut self, note: Note) {
        self.observer.note(&note);
    }

    fn rejected(&mut self, bytes: &[u8]) -> Result<()> {
        self.observer.rejected(bytes).map_err(Error::output)
    }

    fn input(&mut self, utf8: &[u8]) -> Result<()> {
        self.layout.input(utf8)
    }

    fn arrived(&mut self, at: Instant) {
        self.latency.iter_mut().for_each(|latency| latency.arrived = at);
    }

    fn settled(&mut self, progress: &Settled) -> Result<()> {
        self.observer.progress(progress.bytes, self.tally.items);
        self.layout.settled(progress, &mut self.out)
    }

    fn idle(&mut self) -> Result<()> {
        self.layout.take_note().into_iter().for_each(|note| self.observer.note(&note));
        self.out.flush()
    }
}
