//! Gives the results of a run on a view the positions that they have in the file.

use crate::error::{Error, Note, Position, Result};
use crate::index::{OpenView, Origins};
use crate::run::{Progress, Sink};
use crate::serialize::{Flow, ResultItem};
use crate::xdm::{Extent, Location};

pub(super) struct ViewSink<'a> {
    inner: &'a mut dyn Sink,
    origins: Origins,
    /// Whether the inner sink reads the positions of results. They cost a fifth of a run.
    locates: bool,
}

impl<'a> ViewSink<'a> {
    pub(super) fn new(view: &OpenView, inner: &'a mut dyn Sink, locates: bool) -> Self {
        ViewSink {
            inner,
            origins: view.origins(),
            locates,
        }
    }

    /// For the error that ended the run.
    pub(super) fn relocated(mut self, error: Error) -> Error {
        error.relocated(|position| self.origins.in_file(position).ok())
    }

    fn in_file(&mut self, mut location: Location) -> Result<Location> {
        let mut at = |offset, line| {
            self.origins.in_file(Position {
                offset,
                line,
                column: 1,
            })
        };
        let Some(start) = location.extent.known_start() else {
            return Ok(location);
        };
        let first = at(start, location.line)?;
        if location.extent.end != Extent::SHARED {
            // What follows the node in the view may not in the file.
            location.extent.end = at(location.extent.end - 1, 0)?.offset.saturating_add(1);
        }
        location.extent.start = first.offset;
        location.line = if location.line > 0 { first.line } else { 0 };
        Ok(location)
    }
}

impl Sink for ViewSink<'_> {
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow> {
        let in_view = item.location;
        if self.locates {
            item.location = self.in_file(in_view)?;
        }
        let taken = self.inner.item(item);
        item.location = in_view;
        // The run looks for the position of a result that is blamed in the text that it has read.
        taken.map_err(|error| {
            if error.blames_record() {
                item.blamed(error)
            } else {
                error
            }
        })
    }

    fn count(&mut self, nodes: u64) -> Result<Flow> {
        self.inner.count(nodes)
    }

    fn note(&mut self, mut note: Note) {
        note.position = note.position.and_then(|it| self.origins.in_file(it).ok());
        self.inner.note(note);
    }

    fn progress(&mut self, progress: &Progress) -> Result<Flow> {
        self.inner.progress(progress)
    }

    fn idle(&mut self) -> Result<()> {
        self.inner.idle()
    }
}
