//! Opens files and standard input, whatever they are compressed with.

mod compressed;
mod pipe;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use compressed::Compression;

pub type Reader = Box<dyn Read + Send>;

/// `-` is standard input.
pub fn file(path: &Path) -> io::Result<File> {
    if path == Path::new("-") { pipe::standard_input() } else { File::open(path) }
}

pub fn of_file(file: File) -> io::Result<Reader> {
    if file.metadata()?.is_file() { decoded(file) } else { decoded(pipe::Pipe::new(file)) }
}

pub fn open(path: &Path) -> io::Result<Reader> {
    file(path).and_then(of_file)
}

/// Whether a file is one of the inputs, under whatever name.
pub fn is_among(path: &Path, inputs: &[PathBuf]) -> bool {
    path.canonicalize().is_ok_and(|real| {
        real.is_file() && inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real))
    })
}

/// The reader's bytes, decompressed if they begin as an archive does.
pub fn decoded(mut reader: impl Read + Send + 'static) -> io::Result<Reader> {
    // It is read no more often than it takes to tell, since a live pipe may have no more for a long time.
    let (mut start, mut length) = (vec![0; 8 << 10], 0);
    while Compression::may_begin_with(&start[..length]) {
        match reader.read(&mut start[length..]) {
            Ok(0) => break,
            Ok(more) => length += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    start.truncate(length);
    let (compression, whole) = (Compression::of(&start), Cursor::new(start).chain(reader));
    match compression {
        Some(compression) => Ok(Box::new(compression.decode(whole)?)),
        None => Ok(Box::new(whole)),
    }
}

/// An input that is opened when it is first read.
pub enum Lazy {
    Closed(PathBuf),
    Open(Reader),
}

impl Read for Lazy {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Lazy::Open(reader) => reader.read(buffer),
            Lazy::Closed(path) => {
                *self = Lazy::Open(open(path)?);
                self.read(buffer)
            }
        }
    }
}
