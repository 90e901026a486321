//! The elements that are written for the matches of a join.
//!
//! A row may match many times, as a book does once for each of its authors. If its element reads
//! nothing else, it is evaluated once, and its XML is copied from then on.

use super::index::Index;
use super::written_rows::{Written, WrittenRows};
use crate::error::Result;
use crate::eval::control::Content;
use crate::eval::lifetime::reads_default_collection;
use crate::eval::{CONTINUE, Evaluator, Focus, LoopResult};
use crate::functions::Function;
use crate::plan::algebra::{Clause, Expr, Op, Probe, Program, VarId};
use crate::plan::properties::{FocusUse, free_variables};
use crate::preload::preload;
use crate::xdm::{ElementSink, Item, Sequence};

const PRELOADED_ROWS: usize = 8;

/// `for $var in probe return result`, where the result is an element constructor.
#[derive(Clone, Copy)]
pub(in crate::eval) struct JoinLoop<'e> {
    probe: &'e Probe,
    var: VarId,
    result: &'e Expr,
}

impl<'e> JoinLoop<'e> {
    #[inline]
    pub(in crate::eval) fn of(clauses: &'e [Clause], result: &'e Expr) -> Option<Self> {
        let [
            Clause::For {
                var,
                at: None,
                source,
            },
        ] = clauses
        else {
            return None;
        };
        let (Op::Probe(probe), Op::Element(_)) = (&source.op, &result.op) else {
            return None;
        };
        Some(JoinLoop {
            probe,
            var: *var,
            result,
        })
    }

    /// Whether one row always gives the same XML, and nothing shows how often it is evaluated.
    /// A call of a declared function could also come back to this join while its index is in use.
    fn reads_only_its_row(self, program: &Program) -> bool {
        let shows_evaluation = &mut |it: &Expr| {
            matches!(
                it.op,
                Op::Call(Function::Trace | Function::GenerateId, _) | Op::UserCall(..)
            )
        };
        free_variables(self.result)
            .iter()
            .all(|&var| var == self.var)
            && FocusUse::of(self.result).is_none()
            && !reads_default_collection(self.result)
            && !program.has_closures()
            && !self.result.any(shows_evaluation)
    }
}

impl Evaluator<'_> {
    /// Adds the elements of the loop.
    pub(in crate::eval) fn write_matches(
        &mut self,
        join: JoinLoop<'_>,
        focus: Option<&Focus>,
        out: &mut impl ElementSink,
    ) -> LoopResult {
        let probe = join.probe;
        if self.goes_by_rows(probe, focus)? {
            let write = &mut |this: &mut Self, item| this.write_match(join, item, focus, out);
            return self.probe_rows(probe, focus, write);
        }
        let unwritten = self.with_source(probe, focus, |this, entry| {
            let answer = this.ask_entry(probe, focus, entry, Index::rows)?;
            let (source, Some(rows)) = &answer else {
                return Ok(Some(answer));
            };
            if let Written::Unasked = entry.written {
                entry.written = match join.reads_only_its_row(this.program) {
                    true => Written::Kept(WrittenRows::new(source.len()).into()),
                    false => Written::Varying,
                };
            }
            let Written::Kept(kept) = &mut entry.written else {
                return Ok(Some(answer));
            };
            for group in rows.chunks(PRELOADED_ROWS) {
                group
                    .iter()
                    .for_each(|&row| preload_row(source, row as usize, kept));
                for &row in group {
                    let grown = this.write_row(join, source, row as usize, kept, out)?;
                    entry.bytes += grown;
                    this.state.cx.budget.held += grown;
                }
            }
            Ok(None)
        })?;
        let write = &mut |this: &mut Self, item| this.write_match(join, item, focus, out);
        unwritten.map_or(CONTINUE, |it| self.each_match(probe, it, focus, write))
    }

    fn write_match(
        &mut self,
        join: JoinLoop<'_>,
        item: Item,
        focus: Option<&Focus>,
        out: &mut impl ElementSink,
    ) -> LoopResult {
        self.state.bind(join.var, Sequence::one(item));
        self.content(join.result, Content::Held, focus, out)
            .and(CONTINUE)
    }

    /// Says by how many bytes `kept` has grown.
    fn write_row(
        &mut self,
        join: JoinLoop<'_>,
        source: &[Item],
        row: usize,
        kept: &mut WrittenRows,
        out: &mut impl ElementSink,
    ) -> Result<usize> {
        let start = out.begin_xml();
        if let Some(xml) = start.and_then(|_| kept.get(row)) {
            out.add_xml(xml);
            return self.fits(out).and(Ok(0));
        }
        _ = self.write_match(join, source[row].clone(), None, out)?;
        let before = kept.bytes();
        let xml = start.and_then(|start| out.xml_since(start));
        kept.add(row, xml, self.state.cx.budget.optional());
        Ok(kept.bytes() - before)
    }
}

/// The rows that match lie far apart.
#[inline]
fn preload_row(source: &[Item], row: usize, kept: &WrittenRows) {
    match (kept.get(row), &source[row]) {
        (Some(xml), _) => preload(xml),
        (None, Item::Node(node)) => node.tree.preload(node.id),
        (None, _) => {}
    }
}
