//! Files of so many matches each, wrapped in their ancestors.

use std::io::{self, BufWriter, Write};
use std::num::NonZeroU64;
use std::path::PathBuf;

use super::new_file::NewFile;
use super::{Layout, Out};
use crate::error::{Error, ErrorKind, Result};
use crate::plan::physical::Channel;
use crate::run::markup::{needs_xml_1_1, write_end_tag, write_nodes, write_start_tag};
use crate::run::{Extent, Kind, Rendered, Spool};
use crate::xdm::{NodeId, NodeKind, Scope, Tree};

/// Holds a file's top-level elements if it has several, as it does for a log without a root.
const WRAPPER: [&[u8]; 2] = [b"<records>\n", b"</records>\n"];

/// Renders a node as parts with NULs between, which XML never holds: for each ancestor, outermost first, where it
/// starts, its start tag and its end tag; then the node itself, for a place inside them.
pub(crate) fn write_lineage(out: &mut Spool, tree: &Tree, node: NodeId, extents: &[Extent]) -> Result<()> {
    let above = std::iter::successors(tree.parent(node), |&inner| tree.parent(inner));
    let ancestors: Vec<_> = above.filter(|&ancestor| tree.kind(ancestor) == NodeKind::Element).collect();
    let mut scope = Scope::EMPTY;
    for &ancestor in ancestors.iter().rev() {
        let buffer = out.tail();
        write!(buffer, "{}\0", extents.get(ancestor.0 as usize).map_or(0, |extent| extent.start))?;
        write_start_tag(buffer, tree, ancestor, std::mem::replace(&mut scope, tree.scope(ancestor)));
        buffer.extend_from_slice(b">\n\0");
        write_end_tag(buffer, tree.name(ancestor));
        buffer.extend_from_slice(b"\n\0");
    }
    write_nodes(out, tree, node..tree.end(node), scope, &mut |_, _| Ok(()))
}

pub(crate) struct Splitter {
    folder: PathBuf,
    per_file: NonZeroU64,
    files: u64,
    /// The file that is being filled: its content, its matches and top-level nodes, and its open elements' parts.
    content: Spool,
    content_from: u64,
    matches: u64,
    roots: u64,
    has_controls: bool,
    open: Vec<[Vec<u8>; 3]>,
    item: Vec<u8>,
}

impl Splitter {
    pub(crate) fn new(folder: PathBuf, per_file: NonZeroU64, memory: usize) -> Splitter {
        let content = Spool::new(memory);
        Splitter {
            folder,
            per_file,
            files: 0,
            content,
            content_from: 0,
            matches: 0,
            roots: 0,
            has_controls: false,
            open: Vec::new(),
            item: Vec::new(),
        }
    }

    fn close_to(&mut self, depth: usize) -> Result<()> {
        self.open.drain(depth..).rev().try_for_each(|[_, _, end_tag]| self.content.append(&end_tag))
    }

    fn write_file(&mut self) -> Result<()> {
        self.close_to(0)?;
        self.files += 1;
        let path = self.folder.join(format!("part-{:06}.xml", self.files));
        let failed =
            |error: io::Error| Error::output(io::Error::new(error.kind(), format!("{}: {error}", path.display())));
        let made = std::fs::create_dir_all(&self.folder).and_then(|()| NewFile::create_in(&self.folder));
        let mut file = BufWriter::new(made.map_err(failed)?);
        let [before, after] = if std::mem::take(&mut self.roots) == 1 { [&b""[..]; 2] } else { WRAPPER };
        let mut put = |bytes: &[u8]| file.write_all(bytes).map_err(failed);
        let version = if std::mem::take(&mut self.has_controls) { "1.1" } else { "1.0" };
        put(format!("<?xml version=\"{version}\" encoding=\"UTF-8\"?>\n").as_bytes()).and_then(|()| put(before))?;
        let content = std::mem::replace(&mut self.content_from, self.content.end())..self.content.end();
        self.matches = 0;
        self.content.read(content, &mut put).and_then(|()| put(after))?;
        self.content.clear();
        let file = file.into_inner().map_err(|error| failed(error.into_error()))?;
        file.persist(&path).map_err(failed)
    }
}

impl Layout for Splitter {
    fn item(&mut self, _: Channel, item: &mut Rendered<'_>, _: &mut Out<'_>) -> Result<()> {
        if item.kind.is_atomic() || item.kind == Kind::Attribute {
            let error = Error::new(ErrorKind::Evaluation, "values and attributes cannot be split into files");
            return Err(error.with_help("select the elements that hold them"));
        }
        let mut bytes = std::mem::take(&mut self.item);
        bytes.clear();
        item.append_to(&mut bytes)?;
        self.has_controls |= needs_xml_1_1(&bytes);
        let parts: Vec<_> = bytes.split(|&byte| byte == 0).collect();
        let (ancestors, body) = parts.as_chunks::<3>();
        let shared = self.open.iter().zip(ancestors).take_while(|(open, ancestor)| open == ancestor).count();
        self.close_to(shared)?;
        for ancestor in &ancestors[shared..] {
            self.content.append(ancestor[1])?;
            self.open.push(ancestor.map(<[u8]>::to_vec));
        }
        // Anything but an element needs one around it, and a document may have several.
        self.roots += if ancestors.is_empty() && item.kind != Kind::Element { 2 } else { u64::from(shared == 0) };
        body.iter().chain([&&b"\n"[..]]).try_for_each(|part| self.content.append(part))?;
        (self.item, self.matches) = (bytes, self.matches + 1);
        if self.matches == self.per_file.get() { self.write_file() } else { Ok(()) }
    }

    /// Whatever ended the run, the matches so far make a whole file.
    fn close(&mut self) -> Result<()> {
        if self.matches > 0 { self.write_file() } else { Ok(()) }
    }
}
