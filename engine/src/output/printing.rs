//! Passes each result to a layout, and all else to an observer.

use std::io;

use super::buffer::OutputBuffer;
use super::envelope::Envelope;
use super::lines::Lines;
use super::rows::Rows;
use super::split::Splitter;
use super::split_header::Headers;
use super::typed_cells::TypedCells;
use crate::error::{Error, Note, Result};
use crate::run::{Progress, Sink};
use crate::serialize::{Flow, ResultItem};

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

/// How results are written. Rows and split files last from one run to the next.
pub(crate) enum Layout<'a> {
    Silent,
    Lines(Lines),
    Rows(&'a mut Rows, Option<&'a mut TypedCells>),
    Files(&'a mut Splitter, Option<Box<Headers>>),
    Envelope(Box<Envelope>),
}

pub(crate) struct PrintSink<'a, 'w> {
    pub layout: Layout<'a>,
    pub out: OutputBuffer<'w>,
    pub observer: &'a mut dyn Observer,
}

impl PrintSink<'_, '_> {
    /// Writes what is still held back. `is_complete` says that the run read all its input without
    /// an error.
    pub(crate) fn close(&mut self, is_complete: bool) -> Result<()> {
        let closed = match &mut self.layout {
            Layout::Envelope(envelope) if is_complete => envelope.finish(&mut self.out),
            Layout::Files(splitter, _) => splitter.close(),
            Layout::Lines(lines) => lines.close(&mut self.out),
            _ => Ok(()),
        };
        self.idle().and(closed)
    }
}

impl Sink for PrintSink<'_, '_> {
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow> {
        match &mut self.layout {
            Layout::Silent => {}
            Layout::Lines(lines) => lines.item(item, &mut self.out)?,
            Layout::Rows(rows, None) if rows.takes_maps(item) => rows.map(item, &mut self.out)?,
            Layout::Rows(rows, None) => rows.item(item, &mut self.out)?,
            Layout::Rows(rows, Some(typed)) => {
                let cells = typed.of(item, |note| self.observer.note(&note))?;
                rows.item(&mut item.with_cells(cells), &mut self.out)?
            }
            Layout::Files(splitter, headers) => splitter.item(item, headers.as_deref_mut())?,
            Layout::Envelope(envelope) => envelope.item(item)?,
        }
        Ok(Flow::Continue)
    }

    fn note(&mut self, note: Note) {
        self.observer.note(&note);
    }

    fn rejected(&mut self, bytes: &[u8]) -> Result<()> {
        self.observer.rejected(bytes).map_err(Error::output)
    }

    fn input(&mut self, utf8: &[u8]) -> Result<()> {
        match &mut self.layout {
            Layout::Envelope(envelope) => envelope.input(utf8),
            Layout::Files(_, Some(headers)) => headers.input(utf8),
            _ => Ok(()),
        }
    }

    fn progress(&mut self, progress: &Progress) -> Result<Flow> {
        self.observer.progress(progress.bytes, progress.matches);
        match &mut self.layout {
            Layout::Envelope(envelope) => envelope.progress(progress, &mut self.out)?,
            Layout::Files(_, Some(headers)) => headers.scan_to(progress.frontier)?,
            _ => {}
        }
        Ok(Flow::Continue)
    }

    fn idle(&mut self) -> Result<()> {
        let tell = |note: Note| self.observer.note(&note);
        match &mut self.layout {
            Layout::Rows(rows, _) => rows.take_notes().for_each(tell),
            Layout::Envelope(envelope) => envelope.take_note().into_iter().for_each(tell),
            _ => {}
        }
        self.out.flush()
    }
}
