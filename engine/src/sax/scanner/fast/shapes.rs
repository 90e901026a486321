//! The lists of attributes that tags have had, as a trie. A *shape* is a node of it: an element's
//! name, and the lexemes of its first attributes.

use rustc_hash::FxHashMap;

use crate::sax::names::NameInfo;
use crate::sax::open::padded;
use crate::sax::simd::{Block, Kernel, NARROW};
use crate::sax::tag::{Slot, SlotUse, ValueForm};

/// A tag with more attributes is left to the general reader.
pub(in crate::sax::scanner) const MOST_ATTRIBUTES: usize = 64;
const MOST_SHAPES: usize = 4096;

/// It describes its last attribute.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct Shape {
    pub lexeme: [u8; NARROW],
    /// A bit for each byte of the lexeme; more than a vector can match if that is too long.
    pub mask: u64,
    /// The shape with one more attribute that came last time.
    pub likely: u16,
    /// The one that came before that.
    earlier: u16,
    parent: u16,
    pub len: u8,
    pub quote: u8,
    /// Each attribute has one space, its name, `=` and a double quote.
    pub is_regular: bool,
    hash: u32,
}

pub(in crate::sax::scanner) struct Shapes {
    /// The first has no attributes, and no tag has it.
    pub(super) shapes: Vec<Shape>,
    /// By shape and lexeme.
    longer: FxHashMap<(u16, u16), u16>,
    /// For each shape, that of its last attribute.
    pub(super) slots: Vec<Slot>,
    /// The attributes of the current tag.
    pub(super) uses: Box<[SlotUse; MOST_ATTRIBUTES]>,
}

impl Shape {
    /// Whether the block starts with its last attribute.
    #[inline(always)]
    pub(super) fn starts<K: Kernel>(&self, k: K, block: &Block) -> bool {
        let same = k.mask(k.same(k.load(block, 0), k.load(&self.lexeme, 0)));
        self.mask & !same == 0
    }

    fn bare() -> Shape {
        Shape {
            lexeme: [0; NARROW],
            mask: u64::MAX,
            likely: 0,
            earlier: 0,
            parent: 0,
            len: 0,
            quote: 0,
            is_regular: true,
            hash: 0,
        }
    }
}

impl Default for Shapes {
    fn default() -> Self {
        Shapes {
            shapes: vec![Shape::bare()],
            longer: FxHashMap::default(),
            slots: vec![Slot::default()],
            uses: Box::new([SlotUse::default(); MOST_ATTRIBUTES]),
        }
    }
}

impl Shapes {
    pub fn is_full(&self) -> bool {
        self.shapes.len() >= MOST_SHAPES
    }

    /// The name table must be emptied too.
    pub fn clear(&mut self) {
        self.shapes.truncate(1);
        self.slots.truncate(1);
        self.longer.clear();
    }

    /// The shape for a new element name.
    pub fn add_bare(&mut self) -> u16 {
        self.shapes.push(Shape::bare());
        self.slots.push(Slot::default());
        self.shapes.len() as u16 - 1
    }

    /// The shape with one more attribute, which is the likely one from now on. `None` if that may
    /// be a duplicate, or there is no room.
    pub(super) fn extend(&mut self, shape: u16, lexeme: &[u8], name: &NameInfo) -> Option<u16> {
        let longer = match self.longer.get(&(shape, name.id)) {
            Some(&known) => known,
            None => self.add(shape, lexeme, name)?,
        };
        Some(self.make_likely(shape, longer))
    }

    /// The same for the shape that was likely before, if the block starts with its attribute.
    #[inline(always)]
    pub(super) fn retry<K: Kernel>(&mut self, k: K, shape: u16, block: &Block) -> Option<u16> {
        let earlier = self.shapes[usize::from(shape)].earlier;
        let is_next = self.shapes[usize::from(earlier)].starts(k, block);
        is_next.then(|| self.make_likely(shape, earlier))
    }

    #[inline(always)]
    fn make_likely(&mut self, shape: u16, longer: u16) -> u16 {
        let shape = &mut self.shapes[usize::from(shape)];
        shape.earlier = std::mem::replace(&mut shape.likely, longer);
        longer
    }

    #[cold]
    fn add(&mut self, parent: u16, lexeme: &[u8], name: &NameInfo) -> Option<u16> {
        let shape = |id: u16| Some(&self.shapes[usize::from(id)]).filter(|shape| shape.len > 0);
        let mut earlier = std::iter::successors(shape(parent), |it| shape(it.parent));
        if self.is_full()
            || earlier.clone().count() == MOST_ATTRIBUTES
            || earlier.any(|it| it.hash == name.hash)
        {
            return None;
        }
        let len = lexeme.len() as u32;
        let bounds = name.name.map(u32::from);
        let quote = *lexeme.last()?;
        let is_tight = (lexeme[0], bounds, quote) == (b' ', [1, len - 2], b'"');
        let id = self.shapes.len() as u16;
        self.shapes.push(Shape {
            lexeme: padded(lexeme),
            mask: u64::MAX >> (64 - len),
            likely: 0,
            earlier: 0,
            parent,
            len: len as u8,
            quote,
            is_regular: is_tight && self.shapes[usize::from(parent)].is_regular,
            hash: name.hash,
        });
        self.slots.push(Slot {
            meaning: name.meaning,
            whole: [0, 0],
            name: bounds,
            value: [len, 0],
            form: ValueForm::Written,
            attribute_type: Default::default(),
        });
        self.longer.insert((parent, name.id), id);
        Some(id)
    }
}
