//! Writes a record's map without building it, if its keys are strings that the query spells out.

use smallvec::SmallVec;

use super::context::EvaluationContext;
use crate::error::Result;
use crate::eval::{EntryValue, Focus};
use crate::functions::Function;
use crate::memory::Spool;
use crate::plan::algebra::{Expr, Op, VarId};
use crate::serialize::{Member, Renderer};
use crate::xdm::{Atomic, same_text};
use twigrep_operators::NestedList;

/// The keys of a larger map are not worth comparing for each record.
const MOST_ENTRIES: usize = 32;

pub(super) struct PlainMap<'a> {
    entries: &'a [[Expr; 2]],
    /// Whether the record is its context item.
    pub is_on_record: bool,
}

#[inline]
fn key([key, _]: &[Expr; 2]) -> Option<&str> {
    match &key.op {
        Op::Literal(text @ Atomic::String(_)) => text.as_str(),
        _ => None,
    }
}

impl PlainMap<'_> {
    #[inline]
    pub(super) fn of(body: &Expr, record: VarId) -> Option<PlainMap<'_>> {
        let (map, is_on_record) = match &body.op {
            Op::Map(from, map) | Op::Path(from, map) if matches!(from.op, Op::Var(it) if it == record) => {
                (&**map, true)
            }
            _ => (body, false),
        };
        let Op::Call(Function::MapOf, parts) = &map.op else {
            return None;
        };
        let entries = Some(parts.as_chunks().0).filter(|it| it.len() <= MOST_ENTRIES)?;
        for (index, entry) in entries.iter().enumerate() {
            let own = key(entry)?;
            if entries[..index]
                .iter()
                .filter_map(key)
                .any(|it| same_text(it, own))
            {
                return None;
            }
        }
        Some(PlainMap {
            entries,
            is_on_record,
        })
    }

    pub(super) fn write(
        &self,
        focus: &Focus,
        context: &mut EvaluationContext<'_>,
        lists: &NestedList,
        renderer: &Renderer,
        out: &mut Spool,
    ) -> Result<()> {
        let mut values = SmallVec::<[EntryValue<'_>; 8]>::new();
        context.evaluate(lists, |evaluator| -> Result<()> {
            for [_, value] in self.entries {
                let value = evaluator.entry_value(value, Some(focus))?;
                if let EntryValue::Items(items) = &value {
                    evaluator.rules().check_expanded(items)?;
                }
                values.push(value);
            }
            Ok(())
        })?;
        let members = values.iter().map(|value| match value {
            EntryValue::Nodes(tree, nodes) => Member::Nodes(tree, nodes),
            EntryValue::Items(items) => Member::Items(items),
        });
        renderer.map(out, self.entries.iter().filter_map(key).zip(members))
    }
}
