//! Readers to chunks: the one read loop, and decompression.

#[cfg(feature = "decompress")]
mod archive;
#[cfg(feature = "decompress")]
mod background;
#[cfg(feature = "decompress")]
mod bzip2;
#[cfg(feature = "decompress")]
mod decompress;
mod reader;
mod scan;

#[cfg(feature = "decompress")]
pub use decompress::Decompressor;
pub(crate) use reader::{Chunk, Reader};
pub(crate) use scan::{ChunkScanner, scan};
