//! Makes the declarations of transcoded input say UTF-8, which is what it now is.

use super::buffer::OutputBuffer;
use crate::error::Result;

/// Follows the markup just enough to tell a declaration from its likeness in a comment or a CDATA
/// section.
#[derive(Debug, Default)]
pub(super) struct Relabeller {
    /// The last bytes, the latest in the lowest byte.
    recent: u128,
    /// What ends the construct that the stream is in.
    closer: Option<&'static [u8]>,
    /// A declaration that is being read, without its `<?xml `.
    declaration: Option<Vec<u8>>,
}

impl Relabeller {
    pub(super) fn write(&mut self, bytes: &[u8], out: &mut OutputBuffer<'_>) -> Result<()> {
        for &byte in bytes {
            self.recent = self.recent << 8
                | u128::from(if byte.is_ascii_whitespace() {
                    b' '
                } else {
                    byte
                });
            self.declaration.as_mut().unwrap_or(out.buffer()).push(byte);
            if !matches!(byte, b'>' | b'-' | b'[' | b'?' | ..=b' ') {
                continue;
            }
            let recent = self.recent.to_be_bytes();
            match self.closer {
                Some(closer) if recent.ends_with(closer) => {
                    self.closer = None;
                    self.declaration
                        .take()
                        .into_iter()
                        .for_each(|declaration| out.buffer().extend(relabelled(declaration)));
                }
                Some(b"?>") if self.declaration.is_none() && recent.ends_with(b"<?xml ") => {
                    self.declaration = Some(Vec::new())
                }
                Some(_) => {}
                None => {
                    let openers: [(&[u8], &[u8]); 3] =
                        [(b"<?", b"?>"), (b"<!--", b"-->"), (b"<![CDATA[", b"]]>")];
                    self.closer = openers
                        .iter()
                        .find(|(opener, _)| recent.ends_with(opener))
                        .map(|(_, closer)| *closer);
                }
            }
        }
        out.end_item()
    }
}

fn relabelled(mut declaration: Vec<u8>) -> Vec<u8> {
    let quote =
        |from: usize| memchr::memchr2(b'"', b'\'', &declaration[from..]).map(|at| from + at);
    let open = memchr::memmem::find(&declaration, b"encoding").and_then(quote);
    if let Some((open, close)) = open.and_then(|open| Some((open, quote(open + 1)?))) {
        declaration.splice(open + 1..close, *b"UTF-8");
    }
    declaration
}
