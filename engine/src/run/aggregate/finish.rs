//! What is left to do when the input has ended: the final expressions.

use super::consumers::{Aggregate, Consumers};
use super::materialised::Materialised;
use crate::error::Result;
use crate::eval::Evaluator;
use crate::eval::{Elements, Focus, Output, State, stop_if};
use crate::memory::DistinctValues;
use crate::memory::{ItemOrder, Spool, TableWriter};
use crate::plan::algebra::Expr;
use crate::plan::physical::{Consumer, DistinctUse, Holding, InputScope};
use crate::plan::properties::uses_last;
use crate::run::results::{Journal, Sink};
use crate::run::round::Round;
use crate::run::setup::Setup;
use crate::serialize::{Channel, Form, Overflow, cells};
use crate::serialize::{Flow, ResultItem, Spliced, for_each_frame, no_splice, proceed};
use crate::xdm::Locations;
use crate::xdm::{Atomic, Item, Node, NodeId, NodeKind, QName, Sequence, Tree};

impl Consumers {
    pub(in crate::run) fn finish(
        &mut self,
        round: &mut Round<'_>,
        setup: &Setup,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let plan = round.context.plan;
        for (index, stream) in plan.streams.iter().enumerate() {
            proceed!(self.consume_last(index, setup, sink));
            if let (Consumer::Incremental(var, work), Aggregate::Batches(batches)) =
                (&stream.consumer, &mut self.streams[index].aggregate)
            {
                proceed!(batches.finish((*var, work), round.context.state, &mut self.tally, sink));
            }
            self.bind(index, round.context.state, setup)
                .map_err(|error| error.in_query(stream.span.clone()))?;
        }
        if let Some(numbering) = &mut self.numbering {
            proceed!(numbering.finish(&mut self.tally, sink));
        }
        let focus = Focus::on(bind_input(round, setup));
        let overflows = plan.fields.is_empty()
            && matches!(plan.form, Form::Nothing | Form::Text | Form::Markup);
        round.context.state.overflow = overflows.then(|| {
            Overflow::new(
                round.renderer.clone(),
                plan.streams.len(),
                setup.budget.spool,
            )
        });
        let mut flow = Flow::Continue;
        for (channel, expr) in &plan.final_expressions {
            if flow == Flow::Continue {
                flow = self.write_final(expr, *channel, &focus, round, setup, sink)?;
            }
        }
        self.spilled += round
            .context
            .state
            .overflow
            .take()
            .map_or(0, |overflow| overflow.spilled);
        Ok(flow)
    }

    /// For a stream that takes only its last record.
    pub(in crate::run) fn consume_last(
        &mut self,
        index: usize,
        setup: &Setup,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let mut last = std::mem::replace(
            &mut self.streams[index].latest,
            Journal::new(setup.budget.spool),
        );
        last.replay(&mut |index, result, frames| self.consume(index, result, frames, sink))
    }

    /// Each item goes out as soon as it has been evaluated.
    fn write_final(
        &mut self,
        expr: &Expr,
        channel: Channel,
        focus: &Focus,
        round: &mut Round<'_>,
        setup: &Setup,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let plan = round.context.plan;
        let renderer = &*round.renderer;
        let locations = round.locations;
        let mut out = Spool::new(setup.budget.spool);
        let mut write = |evaluator: &mut Evaluator<'_>, output: Output<'_>, cells: &[u8]| {
            let streams = &mut self.streams;
            let mut take = |item: &mut ResultItem<'_>| self.tally.item(channel, item, sink);
            let as_loop = |flow| stop_if(flow == Flow::Stop);
            if let Output::Item(Item::Node(node)) = &output
                && node.kind() == NodeKind::Splice
            {
                let all = materialised(&mut streams[node.tree.spliced_stream(node.id)].aggregate);
                return all.for_each(take).map(as_loop);
            }
            let mut of_stream = |out: &mut Spool, stream: usize, form| {
                materialised(&mut streams[stream].aggregate).splice(out, form, plan.form)
            };
            out.clear();
            let start = out.end();
            match output {
                Output::Element(it) => {
                    evaluator.write_element(&it, renderer, &mut out, &mut of_stream)?
                }
                Output::Item(item) => {
                    let mut overflow = evaluator.overflow();
                    let mut splice = |out: &mut Spool, splice, form| match &mut overflow {
                        Some(overflow) if overflow.has(splice) => overflow.write(splice, form, out),
                        _ => of_stream(out, splice, form),
                    };
                    renderer.item(
                        &mut out,
                        &item,
                        Spliced::Item,
                        locations,
                        cells,
                        &mut splice,
                    )?;
                    overflow.into_iter().for_each(Overflow::clear);
                }
            }
            let frames = start..out.end();
            for_each_frame(&mut out, frames, &mut take).map(as_loop)
        };
        let flow = round.context.evaluate(round.lists, |evaluator| {
            if plan.fields.is_empty() {
                let elements = match plan.is_navigation() {
                    true => Elements::Built,
                    false => evaluator.elements_for(renderer),
                };
                return evaluator.each_output(expr, Some(focus), elements, &mut |evaluator, it| {
                    write(evaluator, it, &[])
                });
            }
            let is_size_wanted = plan.fields.iter().any(|field| uses_last(&field.expr));
            let mut row = Vec::new();
            evaluator.each_focus(
                expr,
                Some(focus),
                is_size_wanted,
                &mut |evaluator, result| {
                    row.clear();
                    for field in &plan.fields {
                        let values = evaluator.eval(&field.expr, Some(result))?;
                        cells::write(&mut row, &values, evaluator.rules())?;
                    }
                    write(evaluator, Output::Item(result.item.clone()), &row)
                },
            )
        })?;
        self.spilled += out.spilled();
        Ok(if flow.is_break() {
            Flow::Stop
        } else {
            Flow::Continue
        })
    }

    /// Binds the variable that stands for a stream in the final expressions.
    fn bind(&mut self, index: usize, state: &mut State, setup: &Setup) -> Result<()> {
        let splice = || Sequence::one(root(Tree::of_splice(index)));
        match (
            &self.plan.streams[index].consumer,
            &mut self.streams[index].aggregate,
        ) {
            (Consumer::Splice(var, _), _) => state.bind(*var, splice()),
            (Consumer::Sort(var, ..), Aggregate::Materialised(Materialised::Sorted(all))) => {
                all.sorter.check()?;
                state.bind(*var, splice());
            }
            (Consumer::Distinct(var, DistinctUse::Count), Aggregate::Distinct(distinct)) => {
                state.bind(
                    *var,
                    Sequence::one(Atomic::Integer(distinct.count()? as i64)),
                );
            }
            (Consumer::Distinct(var, DistinctUse::Values), Aggregate::Distinct(distinct)) => {
                let mut table = TableWriter::new(setup.budget.spool);
                distinct.drain(|value| state.push_row(&mut table, &value.into()).map(|()| true))?;
                self.spilled += table.spilled();
                state.bind_table(*var, table.finish(ItemOrder::Any).into());
            }
            (Consumer::Distinct(var, DistinctUse::Output), Aggregate::Distinct(distinct)) => {
                let frames = rendered(distinct, setup)?;
                self.spilled += distinct.spilled();
                self.streams[index].aggregate =
                    Aggregate::Materialised(Materialised::InOrder(frames));
                state.bind(*var, splice());
            }
            (Consumer::Count(var) | Consumer::Exists(var), Aggregate::Count(count)) => {
                state.bind(*var, Sequence::one(Atomic::Integer(*count as i64)));
            }
            (Consumer::Fold(var, _), Aggregate::Fold(fold)) => {
                state.bind(*var, fold.finish(state.rules())?.into())
            }
            (Consumer::Values(var) | Consumer::First(var, _), Aggregate::Values { values, .. }) => {
                state.bind(*var, std::mem::take(values))
            }
            (Consumer::Group(grouping), Aggregate::Groups(groups)) => {
                groups.bind(grouping, state)?
            }
            (&Consumer::Store(var), _) => {
                self.take_table(index)
                    .into_iter()
                    .for_each(|table| state.bind_table(var, table.into()));
            }
            _ => {}
        }
        Ok(())
    }
}

/// Gives the evaluator the documents that are held, and returns the context item.
fn bind_input(round: &mut Round<'_>, setup: &Setup) -> Item {
    let context = &mut round.context;
    let tree = context.tree;
    let within = |root: NodeId| (root.0 < tree.len()).then_some(root);
    let roots = std::iter::successors(within(NodeId(0)), |&root| within(tree.end(root)));
    let documents: Sequence = roots.map(|root| context.node(root.0)).collect();
    for document in documents
        .iter()
        .filter_map(Item::as_node)
        .filter(|_| setup.opens_input)
    {
        context.state.add_input(document.clone());
    }
    let item = match (context.plan.holding, context.plan.scope, documents.first()) {
        (Holding::Document, InputScope::OneInput, Some(document)) => document.clone(),
        _ => root(Tree::stub(NodeKind::Document, &QName::default(), "")).into(),
    };
    if let (Holding::Document, InputScope::Collection(all)) =
        (context.plan.holding, context.plan.scope)
    {
        context.state.bind(all, documents);
    }
    context.state.set_context(item.clone());
    item
}

fn rendered(distinct: &mut DistinctValues, setup: &Setup) -> Result<Spool> {
    let renderer = setup.renderer();
    let mut frames = Spool::new(setup.budget.spool);
    distinct.drain(|value| {
        renderer
            .item(
                &mut frames,
                &value.into(),
                Spliced::Item,
                &Locations::default(),
                &[],
                &mut no_splice,
            )
            .map(|()| true)
    })?;
    Ok(frames)
}

fn root(tree: Tree) -> Node {
    Node {
        tree: tree.into(),
        id: NodeId(0),
    }
}

fn materialised(aggregate: &mut Aggregate) -> &mut Materialised {
    match aggregate {
        Aggregate::Materialised(all) => all,
        _ => unreachable!("a splice is made only for materialised results"),
    }
}
