//! Reads a whole document into a tree.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use crate::error::{Error, ErrorKind, Note, Result};
use crate::input;
use crate::sax::{Handler, Interest, Name, ParserKind, ParserOptions, Source, StartTag, Symbol};
use crate::xdm::{NameId, Node, NodeId, NodeKind, QName, Scope, Tree, TreeOrigin};

/// The document is node 0. The tree may take up to `options.max_memory`.
pub(crate) fn load(reader: impl Read, options: &ParserOptions) -> Result<(Tree, Vec<Note>)> {
    let mut loader = Loader {
        limit: options.max_memory.min(Tree::MAX_BYTES),
        ..Loader::default()
    };
    loader.tree.origin = TreeOrigin::Loaded;
    loader
        .tree
        .open(NodeKind::Document, NameId::NONE, Scope::EMPTY);
    // Only the input of a run is read with xml-rs.
    let options = ParserOptions {
        parser: ParserKind::Native,
        ..options.clone()
    };
    input::scan(reader, &options, &mut loader, |loader, _| loader.check())?;
    loader.tree.close();
    Ok((loader.tree, loader.notes))
}

/// For the router, whose messages are in memory and need no reader. Loads one small document after
/// another into the same buffers.
pub(crate) struct Reloader {
    source: Source,
    loader: Loader,
    shared: Arc<Tree>,
}

impl Reloader {
    /// Past this many names the table starts afresh.
    const MAX_NAMES: usize = 4096;

    pub(crate) fn new(options: &ParserOptions) -> Reloader {
        let loader = Loader {
            limit: options.max_memory.min(Tree::MAX_BYTES),
            ..Loader::default()
        };
        Reloader {
            source: Source::new(options),
            loader,
            shared: Arc::default(),
        }
    }

    /// The document node. It is cheapest if no node of the document before is left.
    pub(crate) fn load(&mut self, bytes: &[u8]) -> Result<Node> {
        let loader = &mut self.loader;
        Arc::make_mut(&mut self.shared).clear();
        std::mem::swap(Arc::make_mut(&mut self.shared), &mut loader.tree);
        if loader.names.len() > Reloader::MAX_NAMES {
            *loader = Loader {
                limit: loader.limit,
                ..Loader::default()
            };
            self.source.forget_symbols();
        }
        self.source.reset();
        loader.scopes.clear();
        loader.notes.clear();
        loader.in_leaf = false;
        loader
            .tree
            .open(NodeKind::Document, NameId::NONE, Scope::EMPTY);
        let read = self
            .source
            .feed(bytes, loader)
            .and_then(|()| self.source.finish(loader))
            .and_then(|()| loader.check());
        loader.tree.close();
        std::mem::swap(Arc::make_mut(&mut self.shared), &mut loader.tree);
        read.map(|()| Node {
            tree: self.shared.clone(),
            id: NodeId(0),
        })
    }
}

#[derive(Default)]
struct Loader {
    tree: Tree,
    limit: usize,
    names: HashMap<QName, NameId>,
    /// Of the open elements.
    scopes: Vec<Scope>,
    /// Whether a comment or an instruction has had some of its pieces.
    in_leaf: bool,
    notes: Vec<Note>,
}

impl Loader {
    /// Entities can make much of one buffer, so events are ignored from here on and not only the
    /// next buffer.
    fn is_full(&self) -> bool {
        self.tree.bytes() > self.limit
    }

    fn check(&self) -> Result<()> {
        let message = || {
            format!(
                "the document needs more than {} bytes of memory",
                self.limit
            )
        };
        if self.is_full() {
            Err(Error::new(ErrorKind::Limit, message()).with_help("raise --max-memory"))
        } else {
            Ok(())
        }
    }

    fn piece(&mut self, kind: NodeKind, target: &str, piece: &str, last: bool) {
        if self.is_full() {
            return;
        }
        if !self.in_leaf {
            let name = NameId(
                self.symbol(Name {
                    prefix: "",
                    local: target,
                    uri: "",
                })
                .name,
            );
            self.tree.open(kind, name, Scope::EMPTY);
        }
        self.tree.own_value_mut().push_str(piece);
        self.in_leaf = !last;
        if last {
            self.tree.close();
        }
    }
}

impl Handler for Loader {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        let entry = self
            .names
            .entry(QName::new(name.prefix, name.local, name.uri));
        Symbol {
            class: 0,
            name: entry
                .or_insert_with_key(|name| self.tree.add_name(name.clone()))
                .0,
        }
    }

    fn top_level(&self) -> Interest {
        Interest::Everything
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        if self.is_full() {
            return Interest::Skip;
        }
        let outer = self.scopes.last().copied().unwrap_or(Scope::EMPTY);
        let scope = tag.declarations().fold(outer, |scope, (prefix, uri)| {
            self.tree.bind(scope, prefix.into(), uri.into())
        });
        self.scopes.push(scope);
        self.tree
            .open(NodeKind::Element, NameId(tag.symbol().name), scope);
        for attribute in tag.attributes() {
            let name = NameId(attribute.symbol().name);
            let value = |out: &mut String| attribute.append_value(out);
            self.tree
                .add_attribute(name, Scope::EMPTY, attribute.declared_type(), value);
        }
        Interest::Everything
    }

    fn end(&mut self, _: Range<u64>) {
        self.scopes.pop();
        self.tree.close();
    }

    fn text(&mut self, piece: &str, _: Range<u64>) {
        if !self.is_full() {
            self.tree.text(piece);
        }
    }

    fn comment(&mut self, piece: &str, last: Option<Range<u64>>) {
        self.piece(NodeKind::Comment, "", piece, last.is_some());
    }

    fn instruction(&mut self, target: &str, piece: &str, last: Option<Range<u64>>) {
        self.piece(NodeKind::Instruction, target, piece, last.is_some());
    }

    fn note(&mut self, note: Note) {
        self.notes.push(note);
    }
}
