//! What is left to do when the input has ended.

use super::{Consumers, Consuming, Store};
use crate::error::Result;
use crate::plan::physical::{Consumer, Holding, InputScope, Spliced};
use crate::run::Setup;
use crate::run::delivery::Journal;
use crate::eval::{Focus, State};
use crate::run::frames::{self, Flow};
use crate::run::markup::PLACEHOLDER;
use crate::run::outlet::proceed;
use crate::run::record::Round;
use crate::memory::Spool;
use crate::xdm::{Atomic, Item, Node, NodeId, NodeKind, QName, Sequence, Tree};

fn stub(kind: NodeKind, name: &str, value: &str) -> Node {
    Node { tree: Tree::stub(kind, &QName::new("", name, ""), value).into(), id: NodeId(0) }
}

impl Consuming<'_> {
    pub(in crate::run) fn finish(&mut self, round: &mut Round<'_>, setup: &Setup) -> Result<Flow> {
        let plan = round.scene.plan;
        for index in 0..plan.sources.len() {
            let mut last = std::mem::replace(&mut self.consumers.records[index].1, Journal::new(0));
            proceed!(last.replay(|source, delivery| self.consumers.consume(source, delivery, self.sink)));
            let span = &plan.sources[index].span;
            self.consumers.bind(index, round.scene.state).map_err(|error| error.in_query(span.clone()))?;
        }
        if let Some(numbering) = &mut self.consumers.numbering {
            proceed!(numbering.finish(self.sink));
        }
        let tree = round.scene.tree;
        let within = |root: NodeId| (root.0 < tree.len()).then_some(root);
        let roots = std::iter::successors(within(NodeId(0)), |&root| within(tree.end(root)));
        let documents: Sequence = roots.map(|root| round.scene.node(root.0)).collect();
        for document in documents.iter().filter_map(Item::as_node).filter(|_| setup.opens_input) {
            round.scene.state.add_input(document.clone());
        }
        let context = match (plan.holding, plan.scope, documents.first()) {
            (Holding::Document, InputScope::OneInput, Some(document)) => document.clone(),
            _ => stub(NodeKind::Document, "", "").into(),
        };
        if let (Holding::Document, InputScope::Collection(all)) = (plan.holding, plan.scope) {
            round.scene.state.bind(all, documents);
        }
        round.scene.state.set_context(context.clone());
        let (focus, mut out) = (Focus::on(context), Spool::new(setup.limits.spool));
        for (channel, finale) in &plan.final_expressions {
            let items = round.scene.eval(finale, Some(&focus), round.lists)?;
            for (index, item) in items.iter().enumerate() {
                let stores = &mut self.consumers.stores;
                if let Item::Node(node) = item
                    && &*node.name().local == PLACEHOLDER
                {
                    proceed!(kept(stores, node.value()).for_each(|item| self.sink.item(*channel, item)));
                    continue;
                }
                out.clear();
                let from = out.end();
                round.render_item((item, Spliced::Item), (index + 1, items.len()), &mut out, &mut |out, source| {
                    kept(stores, source).splice(out, plan.reading)
                })?;
                let frames = from..out.end();
                proceed!(frames::for_each(&mut out, frames, |item| self.sink.item(*channel, item)));
            }
        }
        Ok(Flow::Continue)
    }
}

/// The results that a placeholder's value names.
fn kept<'a>(stores: &'a mut [Store], source: &str) -> &'a mut super::Kept {
    match source.parse().ok().and_then(|source: usize| stores.get_mut(source)) {
        Some(Store::Kept(kept)) => kept,
        _ => unreachable!("a placeholder is made only for kept results"),
    }
}

impl Consumers {
    /// Binds the variable that stands for a source in the final expressions.
    fn bind(&mut self, index: usize, state: &mut State) -> Result<()> {
        let placeholder = || Sequence::one(stub(NodeKind::Instruction, PLACEHOLDER, &index.to_string()));
        match (&self.plan.sources[index].consumer, &mut self.stores[index]) {
            (Consumer::Splice(var, _), _) => state.bind(*var, placeholder()),
            (Consumer::Sort(var, _, keys), Store::Kept(kept)) => {
                kept.sort(keys).map(|()| state.bind(*var, placeholder()))?
            }
            (Consumer::Count(var) | Consumer::Exists(var), Store::Count(count)) => {
                state.bind(*var, Sequence::one(Atomic::Integer(*count as i64)))
            }
            (Consumer::Fold(var, _), Store::Fold(fold)) => state.bind(*var, fold.finish(state.rules())?.into()),
            (Consumer::Distinct(var) | Consumer::Values(var) | Consumer::First(var, _), Store::Values(values, ..)) => {
                state.bind(*var, std::mem::take(values));
            }
            (Consumer::Group(grouping), Store::Groups(groups)) => groups.bind(grouping, state)?,
            _ => {}
        }
        Ok(())
    }
}
