//! Any item as bytes, for temporary files.

use std::sync::Arc;

use smallvec::SmallVec;

use super::codec::{read_array, read_varint, write_varint};
use super::tree::FragmentReader;
use super::{
    Array, Atomic, FragmentWriter, FunctionItem, FunctionValue, Item, Map, Node, NodeId, Sequence,
    Tree, TreeOrigin,
};

const ATOMIC: u8 = 0;
const FRAGMENT: u8 = 1;
const LOADED: u8 = 2;
const INPUT: u8 = 3;
const MAP: u8 = 4;
const ARRAY: u8 = 5;
const CLOSURE: u8 = 6;

enum ReadItem {
    Whole(Item),
    /// In a tree that is not finished yet.
    Node(usize, NodeId),
    Map(Vec<(Atomic, Vec<ReadItem>)>),
    Array(Vec<Vec<ReadItem>>),
}

impl ReadItem {
    fn finish(self, trees: &[Arc<Tree>]) -> Item {
        let all = |items: Vec<ReadItem>| items.into_iter().map(|it| it.finish(trees)).collect();
        let nested = match self {
            ReadItem::Whole(item) => return item,
            ReadItem::Node(tree, id) => {
                let tree = Arc::clone(&trees[tree]);
                return Node { tree, id }.into();
            }
            ReadItem::Map(entries) => {
                let mut map = Map::with_capacity(entries.len());
                entries
                    .into_iter()
                    .for_each(|(key, value)| _ = map.insert(key, all(value)));
                map.into_item()
            }
            ReadItem::Array(members) => members.into_iter().map(all).collect::<Array>().into_item(),
        };
        nested.expect("it nests no deeper than when it was written")
    }
}

/// A closure, and a node of a tree that is held anyway, is written as a reference, which only the same codec can
/// read.
#[derive(Default)]
pub(crate) struct ItemCodec {
    writer: FragmentWriter,
    reader: FragmentReader,
    read: Vec<ReadItem>,
    loaded: Vec<Arc<Tree>>,
    input: Option<Arc<Tree>>,
    closures: Vec<FunctionItem>,
}

impl std::fmt::Debug for ItemCodec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ItemCodec").finish_non_exhaustive()
    }
}

impl ItemCodec {
    /// What comes before a fragment that is written by other means, to make it an item.
    pub(crate) const FRAGMENT: u8 = FRAGMENT;

    pub(crate) fn write(&mut self, item: &Item, out: &mut Vec<u8>) {
        let Node { tree, id } = match item {
            Item::Node(node) => node,
            Item::Atomic(value) => {
                out.push(ATOMIC);
                return value.encode(out);
            }
            Item::Function(function) => return self.write_function(function, out),
        };
        match tree.origin {
            TreeOrigin::Stored | TreeOrigin::Constructed => {
                out.push(FRAGMENT);
                return self.writer.node(tree, *id, out);
            }
            TreeOrigin::Input => {
                self.input = Some(tree.clone());
                out.push(INPUT);
            }
            TreeOrigin::Loaded => {
                let known = self
                    .loaded
                    .iter()
                    .rposition(|known| Arc::ptr_eq(known, tree));
                out.push(LOADED);
                write_varint(out, known.unwrap_or(self.loaded.len()) as u64);
                self.loaded.extend(known.is_none().then(|| tree.clone()));
            }
        }
        write_varint(out, id.0.into());
    }

    #[inline(never)]
    fn write_function(&mut self, function: &FunctionItem, out: &mut Vec<u8>) {
        match function.value() {
            FunctionValue::Map(map) => {
                out.push(MAP);
                write_varint(out, map.len() as u64);
                for (key, value) in map.entries() {
                    key.encode(out);
                    self.write_all(value, out);
                }
            }
            FunctionValue::Array(array) => {
                out.push(ARRAY);
                write_varint(out, array.len() as u64);
                array.members().for_each(|it| self.write_all(it, out));
            }
            FunctionValue::Closure(_) => {
                out.push(CLOSURE);
                if self.closures.last() != Some(function) {
                    self.closures.push(function.clone());
                }
                write_varint(out, self.closures.len() as u64 - 1);
            }
        }
    }

    #[inline(never)]
    fn read_function(&mut self, tag: u8, input: &mut &[u8]) {
        let number = read_varint(input);
        let mut items = |input: &mut &[u8]| {
            let before = self.read.len();
            (0..read_varint(input)).for_each(|_| self.read(input));
            self.read.split_off(before)
        };
        let function = match tag {
            MAP => ReadItem::Map(
                (0..number)
                    .map(|_| (Atomic::decode(input), items(input)))
                    .collect(),
            ),
            ARRAY => ReadItem::Array((0..number).map(|_| items(input)).collect()),
            _ => ReadItem::Whole(self.closures[number as usize].clone().into()),
        };
        self.read.push(function);
    }

    pub(crate) fn write_all(&mut self, items: &[Item], out: &mut Vec<u8>) {
        write_varint(out, items.len() as u64);
        items.iter().for_each(|item| self.write(item, out));
    }

    /// Takes one item off the input. It comes from the next [`ItemCodec::take`].
    pub(crate) fn read(&mut self, input: &mut &[u8]) {
        let tree = match read_array(input) {
            [ATOMIC] => {
                return self
                    .read
                    .push(ReadItem::Whole(Atomic::decode(input).into()));
            }
            [FRAGMENT] => {
                let (tree, node) = self.reader.read(input);
                return self.read.push(ReadItem::Node(tree, node));
            }
            [tag @ (MAP | ARRAY | CLOSURE)] => return self.read_function(tag, input),
            [LOADED] => self.loaded[read_varint(input) as usize].clone(),
            _ => self
                .input
                .clone()
                .expect("a node of the input is read in the round that wrote it"),
        };
        let id = NodeId(read_varint(input) as u32);
        self.read.push(ReadItem::Whole(Node { tree, id }.into()));
    }

    /// The items that have been read.
    pub(crate) fn take(&mut self) -> Sequence {
        let trees: SmallVec<[_; 2]> = self.reader.finish().collect();
        self.read.drain(..).map(|it| it.finish(&trees)).collect()
    }

    /// Reads what [`ItemCodec::write_all`] wrote.
    pub(crate) fn read_all(&mut self, input: &mut &[u8]) -> Sequence {
        (0..read_varint(input)).for_each(|_| self.read(input));
        self.take()
    }

    pub(crate) fn release_input(&mut self) {
        self.input = None;
    }
}
