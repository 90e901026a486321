//! The maps of options that some functions take.

use super::context::map;
use crate::error::{Code, Error, Result};
use crate::xdm::{Atomic, AtomicType, Item, ItemType, Map, Rules, Sequence, SequenceType};

pub(super) struct OptionMap<'a>(Option<&'a Map>);

impl<'a> OptionMap<'a> {
    pub(super) fn of(argument: Option<&'a Sequence>) -> Result<Self> {
        argument.map(|it| map(it)).transpose().map(OptionMap)
    }

    pub(super) fn get(&self, name: &str, wanted: ItemType, rules: &Rules) -> Result<Option<Item>> {
        let convert = |value: &Sequence| rules.convert(value.clone(), &SequenceType::one(wanted));
        let value = self
            .0
            .and_then(|it| it.field(name))
            .map(convert)
            .transpose()?;
        Ok(value.and_then(|it| it.into_iter().next()))
    }

    pub(super) fn flag(&self, name: &str, rules: &Rules) -> Result<bool> {
        let value = self.get(name, ItemType::Atomic(AtomicType::Boolean), rules)?;
        Ok(value == Some(Atomic::Boolean(true).into()))
    }

    /// What the option's word stands for; without the option, the first of these.
    pub(super) fn choice<T: Copy>(
        &self,
        name: &str,
        choices: &[(&str, T)],
        rules: &Rules,
    ) -> Result<T> {
        let Some(given) = self.get(name, ItemType::Atomic(AtomicType::String), rules)? else {
            return Ok(choices[0].1);
        };
        let chosen = choices
            .iter()
            .find(|it| given.scalar().as_str() == Some(it.0));
        chosen.map(|it| it.1).ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|it| it.0).collect();
            Error::dynamic(
                Code::FOJS0005,
                format!("the option `{name}` is one of {}", words.join(", ")),
            )
        })
    }
}

/// What becomes of a key that comes again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Duplicates {
    UseFirst,
    UseLast,
    Combine,
    Reject,
}

impl Duplicates {
    pub(super) fn insert(self, map: &mut Map, key: Atomic, value: Sequence) -> Result<()> {
        let value = match (self, map.get(&key)) {
            (Duplicates::UseLast, _) | (_, None) => value,
            (Duplicates::UseFirst, _) => return Ok(()),
            (Duplicates::Combine, Some(earlier)) => earlier.iter().cloned().chain(value).collect(),
            (Duplicates::Reject, _) => return Err(repeated_key(Code::FOJS0003, &key)),
        };
        map.insert(key, value);
        Ok(())
    }
}

pub(crate) fn repeated_key(code: Code, key: &Atomic) -> Error {
    Error::dynamic(
        code,
        format!("the key {:?} comes twice", key.to_text(Default::default())),
    )
}
