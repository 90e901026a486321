//! `--index`, and the index that a query may use.

use std::io;
use std::path::Path;

use twigrep::{Index, IndexBuilder, Observer};
use twigrep_files::{Document, open_index, write_index};

use crate::console::Console;
use crate::flags::Flags;
use crate::report::{self, Failure, QueryText};
use crate::settings;
use crate::status::Status;

pub fn of(document: &Document, flags: &Flags, observer: &mut dyn Observer) -> Option<Index> {
    unless_unusable((!flags.no_index).then(|| open_index(document))?, observer)
}

/// One that could not be opened gets a note.
pub fn unless_unusable(
    opened: Option<Result<Index, twigrep::Error>>,
    observer: &mut dyn Observer,
) -> Option<Index> {
    opened?.inspect_err(|why| observer.note(&why.into())).ok()
}

pub fn run(flags: &Flags, console: &Console) -> Result<Status, Failure> {
    let mut builder = IndexBuilder::new(&settings::options(flags)?)
        .map_err(|error| settings::failure_of_options(&error, flags))?;
    builder.threads(flags.threads().get());
    for key in &flags.keys {
        builder
            .key(key)
            .map_err(|error| QueryText::new("--key".into(), key).failure(&error, None))?;
    }
    for view in &flags.views {
        let is_name = |name: &str| {
            !name.is_empty()
                && name
                    .chars()
                    .all(|c| c.is_alphanumeric() || "_-.".contains(c))
        };
        let Some((name, query)) = view.split_once('=').filter(|(name, _)| is_name(name)) else {
            return Err(Failure::new(
                "--view takes NAME=QUERY, as in --view 'titles=//page/title'",
            ));
        };
        builder.view(name, query).map_err(|error| {
            QueryText::new(format!("--view {name}").into(), query).failure(&error, None)
        })?;
    }
    let inputs = flags.all_as_files();
    if inputs.is_empty() {
        return Err(Failure::new("--index needs a FILE, beside which it writes"));
    }
    console.claim_rejects(flags, &settings::reads(flags, &inputs, &console.expander))?;
    let mut built = 0;
    console.each_document(console.expander.present_entries(&inputs), |document| {
        let name = &document.name;
        let outcome = match (document.reader.map(drop), document.size) {
            (Ok(()), Some(_)) => build(&builder, name, console).map(|()| built += 1),
            (Ok(()), None) => Err(Failure::of_file(
                name,
                &io::Error::other(
                    "only a file of its own can be indexed, and no pipe or member of an archive",
                ),
            )),
            (Err(error), _) => Err(Failure::of_file(name, &error)),
        };
        outcome.unwrap_or_else(|failure| console.fail(&failure));
        Ok::<_, Failure>(())
    })?;
    Ok(Status::of(built > 0))
}

fn build(builder: &IndexBuilder, name: &Path, mut console: &Console) -> Result<(), Failure> {
    let written = write_index(name, |file, out| {
        console.follow(Some(&file));
        builder.build(file, out, &mut console)
    });
    written.map_err(|(error, path)| match error.io_error() {
        Some(cause) => Failure::of_file(&path, cause),
        None => Failure::of(&error, Some(&report::name(&path))),
    })
}
