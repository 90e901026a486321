//! Arrays. A changed one shares most of its memory with the original.

use super::{Array, FunctionValue, Item, Sequence};
use crate::error::{Code, Error, Result};

impl Array {
    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    /// The memory that it holds, alone or not.
    pub(crate) fn bytes(&self) -> usize {
        self.contents.bytes
    }

    pub(crate) fn members(&self) -> impl DoubleEndedIterator<Item = &Sequence> {
        self.members.iter()
    }

    /// The index of a position, which counts from 1 and may lie up to `beyond` past the end.
    pub(crate) fn index(&self, position: i64, beyond: usize) -> Result<usize> {
        let index = usize::try_from(position)
            .ok()
            .and_then(|it| it.checked_sub(1));
        index.filter(|&it| it < self.len() + beyond).ok_or_else(|| {
            let message = format!("an array of {} has no member {position}", self.len());
            Error::dynamic(Code::FOAY0001, message)
        })
    }

    pub(crate) fn get(&self, position: i64) -> Result<&Sequence> {
        Ok(&self.members[self.index(position, 0)?])
    }

    pub(crate) fn push(&mut self, member: Sequence) {
        self.contents.add(&member);
        self.members.push_back_mut(member.shared());
    }

    pub(crate) fn set(&mut self, position: i64, member: Sequence) -> Result<()> {
        let index = self.index(position, 0)?;
        self.contents.remove(&self.members[index]);
        self.contents.add(&member);
        self.members.set_mut(index, member.shared());
        Ok(())
    }

    pub(crate) fn into_item(self) -> Result<Item> {
        FunctionValue::Array(self).into_item()
    }
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Array {
        let mut array = Array::default();
        members.into_iter().for_each(|member| array.push(member));
        array
    }
}
