//! Evaluates one record of a source.

use twigrep_operators::NestedList;

use super::delivery::{Held, Tuple};
use crate::eval::{CONTINUE, Focus};
use super::frames::Extent;
use super::queue::Payload;
use super::render::{Renderer, no_splice};
use super::scene::Scene;
use crate::memory::Spool;
use super::tickets::Tickets;
use super::window::Copier;
use crate::error::Result;
use crate::plan::physical::{Consumer, RecordBody, Reading, RecordStream, Spliced};
use crate::xdm::{Atomic, Item, Node, NodeId, Rules, Scalar, Sequence, Tree};

/// All that a round lends to the outlets.
pub(super) struct Round<'a> {
    pub scene: Scene<'a>,
    pub lists: &'a NestedList,
    pub extents: &'a [Extent],
    pub copier: &'a mut Copier,
    pub renderer: &'a mut Renderer,
    pub tickets: &'a mut Tickets,
    pub cells: &'a mut Vec<u8>,
}

pub(super) enum Yield {
    /// With the ticket that it waits for, or 0.
    Plain(Payload, u64),
    Held(Held),
}

impl Round<'_> {
    /// Frames go to `out`. `number` is the record's, if the source binds it.
    #[inline]
    pub(super) fn evaluate(&mut self, source: &RecordStream, node: u32, number: u64, out: &mut Spool) -> Result<Yield> {
        let is_counted = match source.consumer {
            Consumer::Emit(_) => self.renderer.reading == Reading::Nothing && self.scene.plan.fields.is_empty(),
            Consumer::Count(_) | Consumer::Exists(_) => true,
            _ => false,
        };
        let items = match (&source.body, &source.consumer) {
            (RecordBody::Itself, _) if is_counted => return Ok(Yield::Plain(Payload::Count(1), 0)),
            (RecordBody::Itself, Consumer::Emit(_) | Consumer::Splice(..)) => {
                let (from, ticket) = (out.end(), self.fields(|scene| Focus::on(scene.node(node)))?);
                self.renderer.record(out, (self.scene.tree, self.extents), node, self.copier, self.cells)?;
                return Ok(Yield::Plain(Payload::Frames(from..out.end()), ticket));
            }
            (RecordBody::Itself, Consumer::Fold(..))
                if let Some(text) = Scalar::of_node(self.scene.tree, NodeId(node)).as_untyped() =>
            {
                return Ok(Yield::Plain(Payload::Number(self.scene.state.rules().number(text)?), 0));
            }
            (RecordBody::Itself, _) => Sequence::one(self.scene.node(node)),
            (RecordBody::Items(items), _) => {
                let focus = self.bind(source, node, number);
                self.scene.eval(items, Some(&focus), self.lists)?
            }
            (RecordBody::Tuples { .. }, _) => {
                return self.tuples(source, node, number).map(|all| Yield::Held(Held::Tuples(all)));
            }
        };
        Ok(match &source.consumer {
            Consumer::Count(_) | Consumer::Exists(_) => Yield::Plain(Payload::Count(items.len() as u64), 0),
            Consumer::Emit(_) => self.render(&items, Spliced::Item, out)?,
            Consumer::Splice(_, spliced) => self.render(&items, *spliced, out)?,
            Consumer::First(_, reading) => {
                Yield::Held(Held::Items(items.iter().take(2).map(|item| stub(item, *reading)).collect()))
            }
            Consumer::Fold(..) => match terms(&items, self.scene.state.rules())? {
                only if let [Item::Atomic(Atomic::Double(number))] = only[..] => {
                    Yield::Plain(Payload::Number(number), 0)
                }
                all => Yield::Held(Held::Items(all)),
            },
            _ => Yield::Held(Held::Items(items.iter().map(Item::atomize).collect())),
        })
    }

    fn bind(&mut self, source: &RecordStream, node: u32, number: u64) -> Focus {
        let record = self.scene.node(node);
        self.scene.state.bind(source.var, Sequence::one(record));
        if let Some(at) = source.at {
            self.scene.state.bind(at, Sequence::one(Atomic::Integer(number as i64)));
        }
        Focus::on(self.scene.document_of(node))
    }

    /// Fills `self.cells`.
    #[inline]
    fn fields(&mut self, focus: impl FnOnce(&Scene<'_>) -> Focus) -> Result<u64> {
        self.cells.clear();
        if self.scene.plan.fields.is_empty() {
            return Ok(0);
        }
        self.tickets.cells(self.cells, focus(&self.scene), &mut self.scene, self.lists)
    }

    /// `place` is the item's position among all results and their number, where those are known.
    pub(super) fn render_item(
        &mut self,
        item: (&Item, Spliced),
        (position, size): (usize, usize),
        out: &mut Spool,
        splice: super::render::Splice<'_>,
    ) -> Result<()> {
        self.fields(|_| Focus { item: item.0.clone(), position, size })?;
        self.renderer.item(out, item, self.extents, self.cells, splice)
    }

    fn render(&mut self, items: &[Item], spliced: Spliced, out: &mut Spool) -> Result<Yield> {
        let from = out.end();
        items.iter().try_for_each(|item| self.render_item((item, spliced), (1, 1), out, &mut no_splice))?;
        Ok(Yield::Plain(Payload::Frames(from..out.end()), 0))
    }

    fn tuples(&mut self, source: &RecordStream, node: u32, number: u64) -> Result<Vec<Tuple>> {
        let mut tuples = Vec::new();
        let RecordBody::Tuples { clauses, columns, result } = &source.body else { return Ok(tuples) };
        let spliced = if let Consumer::Sort(_, spliced, _) = source.consumer { spliced } else { Spliced::Item };
        let (focus, renderer, extents) = (self.bind(source, node, number), &*self.renderer, self.extents);
        _ = self.scene.evaluate(self.lists, |evaluator| {
            evaluator.tuples(clauses, Some(&focus), &mut |evaluator| {
                let mut tuple = Tuple { columns: Default::default(), frames: Vec::new() };
                for (index, column) in columns.iter().enumerate() {
                    tuple.columns.push(match &source.consumer {
                        Consumer::Group(grouping) if index >= grouping.keys => {
                            terms(&evaluator.eval(column, Some(&focus))?, evaluator.rules())?
                        }
                        _ => evaluator.key(column, Some(&focus))?.into(),
                    });
                }
                if let Some(result) = result {
                    let mut frames = Spool::new(usize::MAX);
                    for item in &evaluator.eval(result, Some(&focus))? {
                        renderer.item(&mut frames, (item, spliced), extents, &[], &mut no_splice)?;
                    }
                    tuple.frames = std::mem::take(frames.tail());
                }
                tuples.push(tuple);
                CONTINUE
            })
        })?;
        Ok(tuples)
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
fn stub(item: &Item, reading: Reading) -> Item {
    let Item::Node(node) = item else { return item.clone() };
    let value = if reading == Reading::Nothing { "" } else { node.value() };
    Node { tree: Tree::stub(node.kind(), node.name(), value).into(), id: NodeId(0) }.into()
}
