//! Function items: maps, arrays and closures.

use std::fmt;
use std::sync::Arc;

use super::item::Contents;
use super::{Array, Body, Closure, FunctionItem, FunctionValue, Item, Map, Sequence, Signature};
use crate::error::{Code, Error, ErrorKind, Result};

/// So deep may function items lie in one another. Freeing and walking them recurses.
const MAX_NESTING: u32 = 1000;

impl Contents {
    #[inline]
    pub(super) fn add(&mut self, items: &[Item]) {
        self.bytes += size_of::<Sequence>();
        for item in items {
            self.bytes = self.bytes.saturating_add(item.bytes());
            self.items = self.items.saturating_add(item.expanded_len());
            self.has_input |= item.holds_input();
            if let Item::Function(inner) = item {
                self.depth = self.depth.max(inner.0.1.depth + 1);
            }
        }
    }

    pub(super) fn remove(&mut self, items: &[Item]) {
        let bytes = items
            .iter()
            .map(Item::bytes)
            .fold(size_of::<Sequence>(), usize::saturating_add);
        self.bytes = self.bytes.saturating_sub(bytes);
        if self.items < usize::MAX {
            self.items -= items.iter().map(Item::expanded_len).sum::<usize>();
        }
    }
}

impl FunctionValue {
    /// Fails if it nests too deeply.
    pub(crate) fn into_item(self) -> Result<Item> {
        let contents = match &self {
            FunctionValue::Map(map) => map.contents,
            FunctionValue::Array(array) => array.contents,
            FunctionValue::Closure(closure) => closure.body.contents(),
        };
        if contents.depth > MAX_NESTING {
            let message = format!("maps, arrays or functions nest more than {MAX_NESTING} deep");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(Item::Function(FunctionItem(Arc::new((self, contents)))))
    }
}

impl Body {
    fn contents(&self) -> Contents {
        let mut contents = Contents::default();
        match self {
            Body::Declared(_, captured) => captured.iter().for_each(|it| contents.add(it)),
            Body::Partial(target, given) => {
                contents.add(&[target.clone().into()]);
                given.iter().flatten().for_each(|it| contents.add(it));
            }
            Body::Coerced(target) => contents.add(&[target.clone().into()]),
            Body::NextRandom(_) | Body::Permute(_) => {}
        }
        contents
    }
}

impl Closure {
    pub(crate) fn item(signature: Arc<Signature>, body: Body) -> Result<Item> {
        FunctionValue::Closure(Closure { signature, body }).into_item()
    }
}

impl FunctionItem {
    pub(crate) fn value(&self) -> &FunctionValue {
        &self.0.0
    }

    pub(crate) fn as_map(&self) -> Option<&Map> {
        match self.value() {
            FunctionValue::Map(map) => Some(map),
            _ => None,
        }
    }

    pub(crate) fn as_array(&self) -> Option<&Array> {
        match self.value() {
            FunctionValue::Array(array) => Some(array),
            _ => None,
        }
    }

    pub(crate) fn signature(&self) -> &Signature {
        match self.value() {
            FunctionValue::Map(_) => Signature::of_maps(),
            FunctionValue::Array(_) => Signature::of_arrays(),
            FunctionValue::Closure(closure) => &closure.signature,
        }
    }

    pub(crate) fn arity(&self) -> usize {
        self.signature().parameters.len()
    }

    pub(super) fn holds_input(&self) -> bool {
        self.0.1.has_input
    }

    /// They count only if nothing else holds it.
    pub(super) fn bytes(&self) -> usize {
        match Arc::strong_count(&self.0) {
            1 => self.0.1.bytes.saturating_add(size_of::<FunctionValue>()),
            _ => 0,
        }
    }

    /// All that it holds, alone or not.
    pub(crate) fn total_bytes(&self) -> usize {
        self.0.1.bytes
    }
}

impl Item {
    /// The items that a walk of it meets. Shared parts can make them far more than are in memory.
    #[inline]
    pub(crate) fn expanded_len(&self) -> usize {
        match self.as_function().map(|it| &*it.0) {
            None | Some((FunctionValue::Closure(_), _)) => 1,
            Some((_, contents)) => contents.items.saturating_add(1),
        }
    }

    pub(crate) fn as_map(&self) -> Option<&Map> {
        self.as_function()?.as_map()
    }

    pub(crate) fn as_array(&self) -> Option<&Array> {
        self.as_function()?.as_array()
    }
}

impl PartialEq for FunctionItem {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Display for FunctionItem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.value() {
            FunctionValue::Map(_) => "a map",
            FunctionValue::Array(_) => "an array",
            FunctionValue::Closure(_) => "a function",
        })
    }
}

/// The items with each array replaced by its members. Any other function is an error with this
/// code, or without one stays.
pub(crate) fn flatten(items: Sequence, code: Option<Code>) -> Result<Sequence> {
    if items.iter().all(|item| item.as_function().is_none()) {
        return Ok(items);
    }
    let mut flat = Sequence::new();
    let mut pending = items.into_vec();
    pending.reverse();
    while let Some(item) = pending.pop() {
        match (&item, code) {
            _ if let Some(array) = item.as_array() => {
                pending.extend(
                    array
                        .members()
                        .rev()
                        .flat_map(|it| it.iter().rev().cloned()),
                );
            }
            (Item::Function(function), Some(code)) => {
                let message = format!("{function} stands where a value or a node is wanted");
                return Err(Error::dynamic(code, message));
            }
            _ => flat.push(item),
        }
    }
    Ok(flat)
}
