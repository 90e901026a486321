//! Evaluates one record.

use std::sync::Arc;

use twigrep_operators::NestedList;

use super::context::EvaluationContext;
use super::fields::FieldEvaluator;
use super::plain_fields::Sources;
use super::plain_map::PlainMap;
use super::tuple_rows::TupleRowWriter;
use crate::error::{ErrorKind, Result};
use crate::eval::{CONTINUE, Evaluator, Focus};
use crate::memory::Spool;
use crate::plan::physical::{Consumer, RecordBody, RecordStream};
use crate::run::project::PassingCells;
use crate::run::results::{Entry, RecordResult};
use crate::serialize::cells::DeferredId;
use crate::serialize::{Copies, Form, Renderer, Spliced, no_splice};
use crate::xdm::Locations;
use crate::xdm::{Atomic, Item, Node, NodeId, Rules, Scalar, Sequence, Tree};
use crate::xdm::{FragmentWriter, ItemCodec};

/// All that evaluating and rendering need, once the joins of a round are done.
pub(in crate::run) struct Round<'a> {
    pub context: EvaluationContext<'a>,
    pub lists: &'a NestedList,
    pub locations: &'a Locations,
    pub(super) passing: &'a PassingCells,
    pub(super) copies: Copies<'a>,
    pub renderer: &'a mut Renderer,
    pub(super) fields: &'a mut FieldEvaluator,
    pub(super) tuple_rows: &'a mut TupleRowWriter,
    pub(super) fragments: &'a mut FragmentWriter,
}

impl<'a> Round<'a> {
    #[inline(always)]
    fn sources(&self) -> Sources<'a> {
        Sources {
            locations: self.locations,
            passing: self.passing,
        }
    }

    /// Where a node starts in the input.
    #[inline]
    pub(super) fn offset(&self, node: u32) -> u64 {
        self.locations.extents[node as usize].start
    }

    /// Frames go to `out`. `number` is the record's, if the stream binds it. An error of the query
    /// is the result.
    #[inline(always)]
    pub(super) fn evaluate(
        &mut self,
        stream: &RecordStream,
        node: u32,
        number: u64,
        out: &mut Spool,
    ) -> Result<Entry> {
        let offset = self.offset(node);
        let mut waits_for = None;
        let result = match self.result(stream, node, number, out, &mut waits_for) {
            Err(error) if error.kind() != ErrorKind::Io => {
                RecordResult::RecordError(error.in_record(offset))
            }
            result => result?,
        };
        Ok(Entry {
            result: Some(result),
            offset,
            waits_for,
        })
    }

    /// Records for a table that holds them as they are. See [`Tree::stored_copy`].
    pub(super) fn copy(&self, records: impl Iterator<Item = NodeId> + Clone) -> Option<Entry> {
        let offset = self.offset(records.clone().next()?.0);
        let content = self.context.plan.stored?;
        let (tree, nodes) = self
            .context
            .tree
            .stored_copy(records, self.locations, content);
        let tree = Arc::new(tree);
        let node = |id| Node {
            tree: tree.clone(),
            id,
        };
        Some(Entry {
            result: Some(RecordResult::Items(nodes.into_iter().map(node).collect())),
            offset,
            waits_for: None,
        })
    }

    #[inline(always)]
    fn result(
        &mut self,
        stream: &RecordStream,
        node: u32,
        number: u64,
        out: &mut Spool,
        waits_for: &mut Option<DeferredId>,
    ) -> Result<RecordResult> {
        let plan = self.context.plan;
        let is_counted = match stream.consumer {
            Consumer::Emit(_) => plan.form == Form::Nothing && plan.fields.is_empty(),
            Consumer::Count(_) | Consumer::Exists(_) => true,
            _ => false,
        };
        let items = match (&stream.body, &stream.consumer) {
            (RecordBody::Itself, _) if is_counted => return Ok(RecordResult::Count(1)),
            (RecordBody::Itself, Consumer::Emit(_) | Consumer::Splice(..)) => {
                let start = out.end();
                let mut cells = &[][..];
                if !plan.fields.is_empty() {
                    let sources = self.sources();
                    (cells, *waits_for) = self.fields.evaluate_record(
                        node,
                        &mut self.context,
                        self.lists,
                        sources,
                    )?;
                }
                self.copies.is_final = matches!(stream.consumer, Consumer::Emit(_));
                self.renderer.record(
                    out,
                    self.context.tree,
                    NodeId(node),
                    self.locations,
                    &mut self.copies,
                    cells,
                )?;
                return Ok(RecordResult::Rendered(start..out.end()));
            }
            (_, Consumer::Store(_) | Consumer::Incremental(..))
                if let Some(content) = plan.stored =>
            {
                let start = out.end();
                out.append_row(|row| {
                    row.push(ItemCodec::FRAGMENT);
                    let (tree, node) = (self.context.tree, NodeId(node));
                    self.fragments
                        .record(tree, node, self.locations, content, row);
                })?;
                return Ok(RecordResult::Rendered(start..out.end()));
            }
            (RecordBody::Itself, Consumer::Fold(..))
                if let Some(text) =
                    Scalar::of_node(self.context.tree, NodeId(node)).as_untyped() =>
            {
                return self
                    .context
                    .state
                    .rules()
                    .number(text)
                    .map(RecordResult::Number);
            }
            (RecordBody::Itself, _) => Sequence::one(self.context.node(node)),
            (RecordBody::Items(items), Consumer::Emit(_))
                if plan.fields.is_empty()
                    && !is_counted
                    && let Some(map) = PlainMap::of(items, stream.var) =>
            {
                let start = out.end();
                let mut focus = self.bind(stream, node, number);
                if map.is_on_record {
                    focus = Focus::on(self.context.node(node));
                }
                map.write(&focus, &mut self.context, self.lists, self.renderer, out)?;
                return Ok(RecordResult::Rendered(start..out.end()));
            }
            (RecordBody::Items(items), Consumer::Emit(_) | Consumer::Splice(..))
                if plan.fields.is_empty() && !is_counted =>
            {
                let start = out.end();
                let focus = self.bind(stream, node, number);
                let with = (&*self.renderer, self.locations);
                self.context.evaluate(self.lists, |evaluator| {
                    evaluator.render(items, &focus, with, stream.consumer.spliced(), out)
                })?;
                return Ok(RecordResult::Rendered(start..out.end()));
            }
            (RecordBody::Items(items), _) => {
                let focus = self.bind(stream, node, number);
                self.context.eval(items, Some(&focus), self.lists)?
            }
            (
                RecordBody::Tuples {
                    clauses,
                    columns,
                    result,
                },
                consumer,
            ) => {
                let focus = self.bind(stream, node, number);
                let start = out.end();
                let with = (&*self.renderer, self.locations);
                let render = |evaluator: &mut Evaluator<'_>, frames: &mut Spool| match result {
                    Some(result) => {
                        evaluator.render(result, &focus, with, consumer.spliced(), frames)
                    }
                    None => Ok(0),
                };
                let rows = &mut *self.tuple_rows;
                _ = self.context.evaluate(self.lists, |evaluator| {
                    evaluator.tuples(clauses, Some(&focus), &mut |evaluator| {
                        match consumer {
                            Consumer::Group(grouping) => {
                                rows.write_for_group(evaluator, grouping, columns, &focus, out)
                            }
                            _ => rows.write_for_sort(evaluator, columns, &focus, render, out),
                        }
                        .and(CONTINUE)
                    })
                })?;
                return Ok(RecordResult::Rendered(start..out.end()));
            }
        };
        let result = match &stream.consumer {
            Consumer::Count(_) | Consumer::Exists(_) => RecordResult::Count(items.len() as u64),
            Consumer::Emit(_) | Consumer::Splice(..) => {
                self.render(&items, stream.consumer.spliced(), out)?
            }
            Consumer::First(_, form) => {
                RecordResult::Items(items.iter().take(2).map(|it| stub(it, *form)).collect())
            }
            Consumer::Fold(..) => match terms(&items, self.context.state.rules())? {
                only if let [Item::Atomic(Atomic::Double(number))] = only[..] => {
                    RecordResult::Number(number)
                }
                all => RecordResult::Items(all),
            },
            _ => RecordResult::Items(items.iter().map(Item::atomize).collect()),
        };
        self.context.state.reuse(items);
        Ok(result)
    }

    fn bind(&mut self, stream: &RecordStream, node: u32, number: u64) -> Focus {
        let record = self.context.node(node);
        self.context.state.bind(stream.var, Sequence::one(record));
        if let Some(at) = stream.at {
            self.context
                .state
                .bind(at, Sequence::one(Atomic::Integer(number as i64)));
        }
        Focus::on(self.context.document_of(node))
    }

    fn render(
        &mut self,
        items: &[Item],
        spliced: Spliced,
        out: &mut Spool,
    ) -> Result<RecordResult> {
        let start = out.end();
        for item in items {
            if !self.context.plan.fields.is_empty() {
                let sources = self.sources();
                self.fields.evaluate(
                    Focus::on(item.clone()),
                    &mut self.context,
                    self.lists,
                    sources,
                )?;
            }
            self.renderer.item(
                out,
                item,
                spliced,
                self.locations,
                &self.fields.cells,
                &mut no_splice,
            )?;
        }
        Ok(RecordResult::Rendered(start..out.end()))
    }
}

/// The values for an aggregate, untyped ones as the numbers that it takes them for.
fn terms(items: &[Item], rules: &Rules) -> Result<Sequence> {
    let term = |item: &Item| match item.scalar().as_untyped() {
        Some(text) => rules.number(text).map(Atomic::Double),
        None => Ok(item.atomize()),
    };
    items.iter().map(term).collect()
}

/// A node by itself, with its name and, if that is read, its value.
fn stub(item: &Item, form: Form) -> Item {
    let Item::Node(node) = item else {
        return item.clone();
    };
    let value = if form == Form::Nothing {
        ""
    } else {
        node.value()
    };
    Node {
        tree: Tree::stub(node.kind(), node.name(), value).into(),
        id: NodeId(0),
    }
    .into()
}
