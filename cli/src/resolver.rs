//! The documents that a query may open.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use twigrep::Resolver;

use crate::input;

/// `doc()` reads local files, `collection(uri)` the files of a folder, and `collection()` these arguments.
pub struct LocalFiles(pub Vec<PathBuf>);

fn local_path(uri: &str) -> io::Result<&Path> {
    match uri.split_once("://") {
        None => Ok(Path::new(uri)),
        Some(("file", path)) => Ok(Path::new(path)),
        Some(_) => Err(io::Error::new(io::ErrorKind::Unsupported, "only local files are read")),
    }
}

impl Resolver for LocalFiles {
    fn open(&self, uri: &str) -> io::Result<Box<dyn Read + '_>> {
        Ok(input::decoded(File::open(local_path(uri)?)?)?)
    }

    fn collection(&self, uri: &str) -> io::Result<Vec<String>> {
        let (path, names) =
            (local_path(uri)?, |files: &[PathBuf]| files.iter().map(|file| file.display().to_string()).collect());
        if uri.is_empty() {
            return Ok(names(&self.0));
        }
        if !path.is_dir() {
            return Ok(vec![uri.into()]);
        }
        let mut files = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        files.retain(|file| file.is_file());
        files.sort();
        Ok(names(&files))
    }
}
