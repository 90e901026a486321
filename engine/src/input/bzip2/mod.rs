//! Decodes the blocks of bzip2 on several threads.

mod bits;
mod block;
mod huffman;
mod reader;
mod split;
mod unsort;

pub(super) use reader::BlockReader;
