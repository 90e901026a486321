//! The index beside a file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use twigrep::{Error, ErrorKind, Index};

use crate::output_file::OutputFile;

fn index_path(file: &Path) -> PathBuf {
    file.with_added_extension("twx")
}

/// It may be stale.
pub(super) fn has_index(name: &Path) -> bool {
    // Opening a pipe would wait.
    index_path(name).is_file()
}

/// `None` if the file has none.
pub fn index_beside(name: &Path) -> Option<Result<Index, Error>> {
    if !has_index(name) {
        return None;
    }
    let unreadable = |error: io::Error| {
        io::Error::other(format!(
            "the index is passed over, since it cannot be read: {error}"
        ))
    };
    let files = File::open(name).and_then(|file| Ok((file, File::open(index_path(name))?)));
    Some(
        files
            .map_err(|error| unreadable(error).into())
            .and_then(|(file, index)| Index::open(file, index)),
    )
}

/// The index appears whole or not at all. An error comes with the name of the file that it is about.
pub fn write_index(
    name: &Path,
    build: impl FnOnce(File, &mut dyn Write) -> Result<u64, Error>,
) -> Result<(), (Error, PathBuf)> {
    let file = File::open(name).map_err(|error| (error.into(), name.into()))?;
    let path = index_path(name);
    let unwritten = |error| (Error::output(error), path.clone());
    let output = OutputFile::create(&path).map_err(unwritten)?;
    if output.is_held_back() {
        share_no_wider(&file, &output.file).map_err(unwritten)?;
    }
    build(file, &mut BufWriter::new(&output.file)).map_err(|error| match error.kind() {
        ErrorKind::Output => (error, path.clone()),
        _ => (error, name.into()),
    })?;
    output.persist().map_err(unwritten)
}

/// An index tells what its file holds, so no more people may read it.
#[cfg(unix)]
fn share_no_wider(file: &File, index: &File) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let own = index.metadata()?.permissions().mode() & 0o777;
    match own & (file.metadata()?.permissions().mode() | 0o600) {
        narrower if narrower != own => index.set_permissions(PermissionsExt::from_mode(narrower)),
        _ => Ok(()),
    }
}

#[cfg(not(unix))]
fn share_no_wider(_: &File, _: &File) -> io::Result<()> {
    Ok(())
}
