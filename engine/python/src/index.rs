//! Builds the index of a file, and takes cuts from one.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use twigrep::{Error, IndexBuilder, Note, Observer};
use twigrep_files::{index_beside, write_index};

use crate::error::OrRaise;
use crate::event::Event;
use crate::matches::Origin;
use crate::outbox::{Listener, Outbox};
use crate::query::{Options, Query};
use crate::scan::{Failure, Scan};

#[pyfunction]
pub fn build_index(
    py: Python<'_>,
    options: &Options,
    file: PathBuf,
    keys: Vec<String>,
    views: Vec<(String, String)>,
    threads: usize,
) -> PyResult<Scan> {
    let mut builder = IndexBuilder::new(&options.inner).or_raise(py)?;
    for key in &keys {
        builder.key(key).or_raise(py)?;
    }
    for (name, query) in &views {
        builder.view(name, query).or_raise(py)?;
    }
    builder.threads(threads);
    Scan::start(move |outbox| {
        let listener = outbox.listener.clone();
        let origin = Arc::new(Origin {
            file: file.clone(),
            lists: Arc::default(),
        });
        let build = |input: File, out: &mut dyn Write| {
            builder.build(
                input,
                &mut WhileWanted { out, listener },
                &mut Notes { outbox, origin },
            )
        };
        write_index(&file, build).map_err(|(error, name): (Error, PathBuf)| Failure(error, name))
    })
}

/// Gives a note if the index is passed over.
#[pyfunction]
pub fn indexed_cuts(query: &Query, file: PathBuf, size: u64) -> PyResult<Scan> {
    let query = query.inner.clone();
    Scan::start(move |outbox| {
        match index_beside(&file).map(|index| index?.cuts(&query, size)) {
            Some(Ok(cuts)) => cuts
                .into_iter()
                .try_for_each(|cut| outbox.add(Event::Cut(cut), 0))?,
            Some(Err(why)) => outbox.add(
                Event::Note(
                    (&why).into(),
                    Origin {
                        file,
                        lists: Arc::default(),
                    }
                    .into(),
                ),
                0,
            )?,
            None => {}
        }
        Ok(())
    })
}

/// Ends the build at its next page, once Python has dropped the scan.
struct WhileWanted<'a> {
    out: &'a mut dyn Write,
    listener: Listener,
}

impl Write for WhileWanted<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.listener.is_gone() {
            true => Err(io::ErrorKind::BrokenPipe.into()),
            false => self.out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

struct Notes<'a> {
    outbox: &'a mut Outbox,
    origin: Arc<Origin>,
}

impl Observer for Notes<'_> {
    fn note(&mut self, note: &Note) {
        _ = self.outbox.add(
            Event::Note(note.clone(), self.origin.clone()),
            note.message.len(),
        );
    }
}
