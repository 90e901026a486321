//! The second pass: paths whose nodes cannot be used up as they come are stored in tables.
//!
//! Each use of a document's root becomes one variable (`rooting`). Each path from that variable
//! then becomes a stream that stores its records, with what the rest of the query reads of them,
//! and the path gives way to the table. A path is cut short where the rest reads outside its nodes,
//! or where a predicate needs something that is known only later. What is cut off is evaluated on
//! the table.

mod prefix;
mod rooting;
mod selection;
mod usage;

use twigrep_operators::{Kinds, Need, VertexId};

use super::builder::PatternBuilder;
use super::projection::{NodeSet, ReadAnalysis};
use super::record::OutputUse;
use super::targets::Goal;
use crate::functions::Function;
use crate::plan::algebra::{Expr, Global, Initializer, Op, Program, Span, VarId};
use crate::plan::chain::{Start, chains};
use crate::plan::facts;
use crate::plan::physical::{Consumer, EvaluationTime, RecordBody};
use crate::xdm::NodeKind;
pub(super) use rooting::{Source, root};
pub(super) use usage::are_read_in_turn;

/// Each table costs an analysis of the whole query.
const MAX_TABLES: usize = 200;

/// Every expression of a goal and its program.
pub(super) fn tops<'a>(
    goal: &'a mut Goal,
    program: &'a mut Program,
) -> impl Iterator<Item = &'a mut Expr> {
    let results = goal.results.iter_mut().map(|(_, result)| result);
    let fields = goal.fields.iter_mut().map(|field| &mut field.expr);
    results.chain(fields).chain(program.declared_mut())
}

pub(super) fn declare_table(program: &mut Program, var: VarId) {
    // Before the globals that read it.
    program.globals.insert(
        0,
        Global {
            var,
            value: Initializer::Table,
        },
    );
}

impl PatternBuilder {
    /// Puts a table in the place of each path from `document`. The error is a path for which there
    /// is none.
    pub(super) fn store_paths(&mut self, goal: &mut Goal, document: VarId) -> Result<(), Span> {
        self.start = Start::Collection(document);
        self.push_selections(goal, document);
        for _ in 0..MAX_TABLES {
            let table = self.program.new_var();
            let hole = Op::Var(table);
            let taken = tops(goal, &mut self.program)
                .find_map(|top| prefix::take_path(top, document, &hole));
            let Some(path) = taken else {
                tops(goal, &mut self.program).for_each(prefix::tidy);
                return Ok(());
            };
            declare_table(&mut self.program, table);
            prefix::splits(&path, table)
                .into_iter()
                .find_map(|(stored, rest)| self.store(goal, &stored, &rest, table, document))
                .ok_or(path.span)?;
        }
        Err(self.program.body.span.clone())
    }

    /// `rest` is what takes the place of the whole path, if `stored` is the part that is stored.
    fn store(
        &mut self,
        goal: &mut Goal,
        stored: &Expr,
        rest: &Expr,
        table: VarId,
        document: VarId,
    ) -> Option<()> {
        // A stream runs whether or not its table is asked for.
        let steps = chains(stored, self.start)?.concat();
        let mode = self.program.mode;
        if steps
            .iter()
            .flat_map(|step| &step.predicates)
            .any(|predicate| facts::predicate_can_fail(predicate, mode))
        {
            return None;
        }
        let before = (
            goal.clone(),
            self.program.globals.clone(),
            self.program.functions.clone(),
        );
        tops(goal, &mut self.program).for_each(|top| prefix::substitute(top, table, rest));
        let added = self.add_stream(
            stored,
            &Consumer::Store(table),
            |builder, split, vertices| {
                if split.rest.is_some() || vertices.contains(&VertexId::ROOT) {
                    return None;
                }
                let mut time = EvaluationTime::AtStartTag;
                for &vertex in vertices {
                    time = time.max(builder.project_table(goal, vertex, table, document)?);
                }
                Some((RecordBody::Itself, time))
            },
        );
        if added.is_none() {
            (*goal, self.program.globals, self.program.functions) = before;
            return None;
        }
        self.share_table(goal, table);
        Some(())
    }

    /// Adds to the pattern what the query reads of a table's nodes.
    fn project_table(
        &mut self,
        goal: &Goal,
        vertex: VertexId,
        table: VarId,
        document: VarId,
    ) -> Option<EvaluationTime> {
        let mut goal = goal.clone();
        let globals = self.program.globals.clone();
        let may_be_misc = self.tree[vertex]
            .test
            .kinds
            .meets(Kinds::only(NodeKind::Comment).or(Kinds::only(NodeKind::Instruction)));
        let mut analysis = ReadAnalysis::new(self, vertex).without_rewrites();
        let record = analysis.anchor();
        if may_be_misc {
            // Where one of these starts is known only at its end.
            analysis.need(&record, Need::EXTENT)?;
        }
        // Every other node is analysed with its own table or document.
        let elsewhere = NodeSet::FOREIGN;
        analysis.bind(document, elsewhere.clone());
        globals
            .iter()
            .for_each(|global| analysis.bind(global.var, elsewhere.clone()));
        analysis.bind(table, record);
        for Global { var, value } in globals {
            if let Initializer::Expr(mut value) = value {
                let node_set = analysis.visit(&mut value, &elsewhere)?;
                analysis.bind(var, node_set);
            }
        }
        for (_, result) in &mut goal.results {
            let node_set = analysis.visit(result, &elsewhere)?;
            analysis.output(&node_set, OutputUse::new(goal.form))?;
            analysis.fields(&mut goal.fields, &node_set)?;
        }
        Some(analysis.time())
    }

    /// If an earlier stream stores the same records as the last, it stores them for both.
    fn share_table(&mut self, goal: &mut Goal, table: VarId) {
        let [earlier @ .., last] = &mut self.streams[..] else {
            return;
        };
        let same = earlier.iter_mut().find_map(|stream| match stream.consumer {
            Consumer::Store(var)
                if stream.vertices == last.vertices && stream.slice == last.slice =>
            {
                stream.time = stream.time.max(last.time);
                Some(var)
            }
            _ => None,
        });
        if let Some(var) = same {
            let shared = Expr::new(Op::Var(var), last.span.clone());
            tops(goal, &mut self.program).for_each(|top| prefix::substitute(top, table, &shared));
            self.streams.pop();
            self.program.globals.retain(|global| global.var != table);
        }
    }

    /// Whether the query asks for the URI of a node.
    pub(super) fn reads_uris(&mut self, goal: &mut Goal) -> bool {
        let mut asks = |part: &Expr| {
            matches!(
                part.op,
                Op::Call(Function::DocumentUri | Function::BaseUri, _)
            )
        };
        tops(goal, &mut self.program).any(|top| top.any(&mut asks))
    }
}
