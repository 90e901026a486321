//! The tuple operators. A tuple is the values that the variables' slots hold at one moment.

use foldhash::HashMap;

use super::window::Windows;
use super::{CONTINUE, Each, Evaluator, Focus, LoopResult, sorted_rows, until_break};
use crate::error::Result;
use crate::memory::GroupKeys;
use crate::plan::algebra::{Binding, Clause, Expr, Op, OrderKey, VarId};
use crate::xdm::{Atomic, Item, Key, Sequence};

impl<'a> Evaluator<'a> {
    /// Calls back for each tuple of the clauses, with its variables bound.
    pub(crate) fn tuples(
        &mut self,
        clauses: &[Clause],
        focus: Option<&Focus>,
        each: Each<'_, 'a>,
    ) -> LoopResult {
        let blocking = clauses.iter().rposition(Clause::relates_tuples);
        let Some(at) = blocking else {
            return self.pipeline(clauses, focus, each);
        };
        let before = &clauses[..at];
        let then = &mut |this: &mut Self| this.pipeline(&clauses[at + 1..], focus, each);
        let spills = self.clauses_scan(before);
        self.guarded(|this| match &clauses[at] {
            Clause::OrderBy(keys) if spills => this.spilled_order_by(before, keys, focus, then),
            Clause::GroupBy { keys, gathered } if spills => {
                this.spilled_group_by(before, keys, gathered, focus, then)
            }
            Clause::OrderBy(keys) => this.order_by(before, keys, focus, then),
            Clause::GroupBy { keys, gathered } => {
                this.group_by(before, keys, gathered, focus, then)
            }
            &Clause::Count(var) => {
                let mut count = 0;
                this.tuples(before, focus, &mut |this| {
                    count += 1;
                    this.state.bind(var, Sequence::one(Atomic::Integer(count)));
                    then(this)
                })
            }
            _ => CONTINUE,
        })
    }

    /// Clauses that need not wait for their whole input.
    fn pipeline(
        &mut self,
        clauses: &[Clause],
        focus: Option<&Focus>,
        each: Each<'_, 'a>,
    ) -> LoopResult {
        for (index, clause) in clauses.iter().enumerate() {
            match clause {
                Clause::Let { var, value } => {
                    let value = self.rows(value, focus)?;
                    self.bind_rows(*var, value);
                }
                Clause::Where(test) if !self.test(test, focus)? => return CONTINUE,
                Clause::For { var, at, source } => {
                    let mut position = 0;
                    return self.each(source, focus, &mut |this, item| {
                        position += 1;
                        this.state.bind(*var, Sequence::one(item));
                        at.iter().for_each(|&at| {
                            this.state
                                .bind(at, Sequence::one(Atomic::Integer(position)))
                        });
                        this.pipeline(&clauses[index + 1..], focus, each)
                    });
                }
                Clause::Window(window) => {
                    let mut windows = Windows::default();
                    let rest =
                        &mut |this: &mut Self| this.pipeline(&clauses[index + 1..], focus, each);
                    let flow = self.each(&window.source, focus, &mut |this, item| {
                        this.add_to_windows(window, &mut windows, item, focus, rest)
                    })?;
                    return if flow.is_break() {
                        Ok(flow)
                    } else {
                        self.close_windows(window, &mut windows, focus, rest)
                    };
                }
                Clause::Where(_)
                | Clause::OrderBy(_)
                | Clause::GroupBy { .. }
                | Clause::Count(_) => {}
            }
        }
        each(self)
    }

    /// The value of a key of `order by` or `group by`.
    pub(crate) fn key(&mut self, key: &Expr, focus: Option<&Focus>) -> Result<Option<Atomic>> {
        let value = self.eval(key, focus)?;
        self.rules()
            .single(&value)
            .map(|item| item.map(Item::atomize))
            .map_err(|error| error.in_query(key.span.clone()))
    }

    fn order_by(
        &mut self,
        before: &[Clause],
        keys: &[OrderKey],
        focus: Option<&Focus>,
        then: Each<'_, 'a>,
    ) -> LoopResult {
        let vars = varying(before);
        let mut stamps = vec![0; vars.len()];
        let mut key_rows = Vec::new();
        let mut value_rows = Vec::new();
        let mut bytes = 0;
        _ = self.tuples(before, focus, &mut |this| {
            for key in keys {
                let value = this.key(&key.key, focus)?;
                bytes += size_of::<Atomic>() + value.as_ref().map_or(0, Atomic::heap_bytes);
                key_rows.push(value);
            }
            for (&var, charged) in vars.iter().zip(&mut stamps) {
                let stamp = this.state.slots[var.0 as usize].stamp;
                let is_new = std::mem::replace(charged, stamp) != stamp;
                bytes += size_of::<Sequence>() + if is_new { this.state.bytes_of(var) } else { 0 };
            }
            for &var in &vars {
                value_rows.push(this.variable(var)?.clone());
            }
            this.within(&keys[0].key, |this| this.state.cx.budget.check(bytes))
                .and(CONTINUE)
        })?;
        until_break(sorted_rows(keys, &mut key_rows)?, |row| {
            for (&var, value) in vars.iter().zip(&mut value_rows[row * vars.len()..]) {
                self.state.bind(var, std::mem::take(value));
            }
            then(self)
        })
    }

    fn group_by(
        &mut self,
        before: &[Clause],
        keys: &[Binding],
        gathered: &[Binding],
        focus: Option<&Focus>,
        then: Each<'_, 'a>,
    ) -> LoopResult {
        let mut numbers: HashMap<GroupKeys, usize> = HashMap::default();
        // For each group, the values of its keys and then of what it gathers.
        let mut groups = Vec::<Vec<Sequence>>::new();
        let mut bytes = 0;
        _ = self.tuples(before, focus, &mut |this| {
            let key = keys
                .iter()
                .map(|key| Ok(this.key(&key.value, focus)?.map(Key)))
                .collect::<Result<_>>()?;
            let number = *numbers.entry(key).or_insert_with_key(|key| {
                let values = key
                    .iter()
                    .map(|part| Sequence::from(part.clone().map(|part| part.0)));
                groups.push(
                    values
                        .chain(gathered.iter().map(|_| Sequence::new()))
                        .collect(),
                );
                bytes += groups[groups.len() - 1]
                    .iter()
                    .map(|it| 2 * size_of::<Sequence>() + it.owned_bytes())
                    .sum::<usize>();
                groups.len() - 1
            });
            for (binding, all) in gathered.iter().zip(&mut groups[number][keys.len()..]) {
                let value = this.eval(&binding.value, focus)?;
                let owned = if let Op::Var(var) = binding.value.op {
                    this.state.bytes_of(var)
                } else {
                    value.owned_bytes()
                };
                bytes += owned.max(size_of_val::<[Item]>(&value));
                all.append(value);
            }
            this.within(&keys[0].value, |this| this.state.cx.budget.check(bytes))
                .and(CONTINUE)
        })?;
        drop(numbers);
        until_break(groups, |values| {
            keys.iter()
                .chain(gathered)
                .zip(values)
                .for_each(|(binding, value)| self.state.bind(binding.var, value));
            then(self)
        })
    }
}

/// The variables of a tuple. Leading lets are the same in all, and stay bound.
pub(super) fn varying(clauses: &[Clause]) -> Vec<VarId> {
    let mut vars = Vec::new();
    let varying = clauses
        .iter()
        .skip_while(|clause| matches!(clause, Clause::Let { .. }));
    varying.for_each(|clause| clause.for_each_binding(|var| vars.push(var)));
    vars
}
