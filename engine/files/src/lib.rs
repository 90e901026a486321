//! From names to documents: files, pipes, folders and the members of archives.
//!
//! This is an internal part of twigrep's command and Python package, with no API to rely on.

#![allow(missing_docs, reason = "only its own two users see it")]

mod archive;
mod by_name;
mod content;
pub mod descriptor;
mod entry;
mod expand;
mod file_id;
mod folder;
mod globs;
mod head;
mod opener;
mod output_file;
mod pipe;
mod resolver;
mod share;
mod sidecar;
mod slice;
pub mod uri;

pub use archive::archive_of;
pub use entry::{Entries, Entry, name};
pub use expand::{Document, Expander, Opened, Thread, open_index};
pub use file_id::{FileId, resolved};
pub use globs::Globs;
pub use output_file::OutputFile;
pub use resolver::LocalFiles;
pub use share::{AHEAD, share_out};
pub use sidecar::{index_beside, write_index};
pub use slice::BoxedRead;
