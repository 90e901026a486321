//! What the first bytes and the name of a file say that it is.

use std::io::{self, Cursor, Read};
use std::path::Path;

use super::slice::BoxedRead;
use std::ops::Range;

const MOST: usize = 4 << 10;
/// Where a tar file has its mark.
const TAR_MARK: Range<usize> = 257..265;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArchiveKind {
    Zip,
    Tar,
}

#[derive(Default)]
pub struct Head(Vec<u8>);

impl Head {
    /// Reads only as often as it takes to tell, since a live pipe may have no more for a long time.
    pub fn read(reader: &mut impl Read) -> io::Result<Head> {
        let mut bytes = vec![0; MOST];
        let mut length = 0;
        // A tar header has no markup and no line feed.
        while length < TAR_MARK.end && !bytes[..length].iter().any(|it| b"<\n".contains(it)) {
            match reader.read(&mut bytes[length..]) {
                Ok(0) => break,
                Ok(more) => length += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        bytes.truncate(length);
        Ok(Head(bytes))
    }

    pub fn len(&self) -> u64 {
        self.0.len() as u64
    }

    pub fn archive(&self) -> Option<ArchiveKind> {
        match self.0[..] {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(ArchiveKind::Zip),
            // No text has a NUL after the mark.
            _ => matches!(
                self.0.get(TAR_MARK)?,
                [b'u', b's', b't', b'a', b'r', 0, _, _] | b"ustar  \0"
            )
            .then_some(ArchiveKind::Tar),
        }
    }

    /// Its characters from the first that is no white space, if they are ASCII.
    fn characters(&self) -> impl Iterator<Item = u8> + Clone {
        let marks: [&[u8]; 4] = [b"\xEF\xBB\xBF", b"\xFF\xFE", b"\xFE\xFF", b"\0\0\xFE\xFF"];
        let text = marks.iter().find_map(|mark| self.0.strip_prefix(*mark));
        let text = text.unwrap_or(&self.0);
        // UTF-16 and UTF-32 have zeros between characters, but never four at the start.
        let text = if text.starts_with(&[0; 4]) { &[] } else { text };
        let narrow = text.iter().copied().filter(|&byte| byte != 0);
        narrow.skip_while(u8::is_ascii_whitespace)
    }

    pub fn is_markup(&self) -> bool {
        self.characters().next() == Some(b'<')
    }

    /// Whether a file that was not asked for by name is to be read. One that is named as XML or as
    /// an archive always is, so that damage to it is reported.
    pub fn is_wanted(&self, name: &Path) -> bool {
        match &*extension(name) {
            "xml" | "zip" | "tar" => true,
            "html" | "htm" | "md" => self.characters().take(5).eq(*b"<?xml"),
            _ => self.is_markup() || is_named_as_tar(name),
        }
    }

    pub fn before(self, rest: impl Read + Send + 'static) -> BoxedRead {
        Box::new(Cursor::new(self.0).chain(rest))
    }
}

/// In lower case, and not that of a compression.
pub fn extension(name: &Path) -> String {
    let last = name.extension().unwrap_or_default().to_string_lossy();
    match &*last.to_ascii_lowercase() {
        "gz" | "bz2" | "xz" | "zst" => extension(&name.with_extension("")),
        other => other.into(),
    }
}

pub fn is_named_as_tar(name: &Path) -> bool {
    matches!(
        &*extension(name),
        "tar" | "tgz" | "tbz" | "tbz2" | "txz" | "tzst"
    )
}
