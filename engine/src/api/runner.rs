//! Runs a query from readers to a sink.

use std::fmt;
use std::io::Read;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::index::Index;
use super::purpose::Purpose;
use super::query::Query;
use super::stats::Stats;
use super::view_sink::ViewSink;
use crate::columns::{Column, Schema};
use crate::diagnostics;
use crate::error::Result;
use crate::index::{Choice, Proof};
use crate::memory::{Budget, ThreadCount};
use crate::parallel::Parallelism;
use crate::plan::physical::Plan;
use crate::plan::{Logical, explain};
use crate::run::{Latency, NewListener, Run, RunStatus, Seen, Setup, Sink, Spare, Tally};
use crate::sax::Encoding;
use crate::serialize::{self, Dialect, Flow, NewPartsWriter};

/// What a [`Sink`] is given of each result. The less that is, the faster the run.
///
/// In all forms but `Count`, an item also has its [fields](crate::ResultItem::fields). In all but
/// `Count` and `Fields`, a node of the input has its [range](crate::ResultItem::range).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Nothing is rendered. Most nodes come only as a [count](Sink::count), and all else as items
    /// with no body.
    Count,
    /// The fields alone.
    Fields,
    /// A node has no body. The sink is given the [input](Sink::input) that its range lies in.
    Range,
    /// The body is the string value.
    Text,
    /// The body is as [`Match::xml`](crate::Match::xml) gives it.
    Xml,
    /// A node's body is JSON, as in [`Format::Jsonl`](crate::Format::Jsonl).
    Json,
}

/// What one run found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of results.
    pub matches: u64,
    /// Whether there was a result other than the single value `false`.
    pub found: bool,
}

impl Purpose {
    fn plan(self, query: &Query, logical: &Logical) -> Result<Plan> {
        match self {
            Purpose::Results { form, with_fields } => Ok(logical.plan(form, with_fields)),
            Purpose::Serialized => Ok(logical.plan_serialized()),
            Purpose::Drop => Ok(logical.plan_in_document_order()),
            Purpose::Keep => logical.plan_with_candidates(&query.as_written()?),
        }
    }
}

/// Runs a query on any number of inputs, and gives the results to a [`Sink`].
///
/// ```
/// use twigrep::{Error, Flow, Form, Query, ResultItem, Runner, Sink};
///
/// struct Total(f64);
///
/// impl Sink for Total {
///     fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow, Error> {
///         self.0 += item.fields().flatten().filter_map(|value| value.as_f64()).sum::<f64>();
///         Ok(Flow::Continue)
///     }
/// }
///
/// let query = Query::builder().field("cost", "@price * @count").build("//item")?;
/// let feed = "<feed><item price='2.5' count='4'/><item price='1' count='3'/></feed>";
/// let mut total = Total(0.0);
/// let summary = Runner::new(&query, Form::Fields).run(feed.as_bytes(), &mut total)?;
/// assert_eq!((summary.matches, total.0), (2, 13.0));
/// # Ok::<(), Error>(())
/// ```
pub struct Runner {
    query: Query,
    purpose: Purpose,
    plan: Arc<Plan>,
    pub(super) dialect: Dialect,
    pub(crate) listener: Option<NewListener>,
    /// See [`Setup`] for these four.
    pub(super) parts: Option<NewPartsWriter>,
    pub(super) counts_lines: bool,
    pub(super) passes_input: bool,
    places_results: bool,
    /// Whether the sink may ask a result for its byte range.
    pub(super) gives_ranges: bool,
    pub(super) budget: Budget,
    pub(super) parallelism: Parallelism,
    pub(super) stops_when_found: bool,
    max_count: Option<u64>,
    input_uris: Arc<[Arc<str>]>,
    /// For the next run.
    index: Option<Index>,
    /// Of the runs that found nothing.
    seen: Seen,
    stats: Stats,
    /// The lock is never taken: it keeps a runner `Sync`.
    spare: Mutex<Option<Spare>>,
}

impl Runner {
    /// Plans the query for a form.
    pub fn new(query: &Query, form: Form) -> Runner {
        let with_fields = form != Form::Count;
        let form = match form {
            Form::Count | Form::Fields => serialize::Form::Nothing,
            Form::Range => serialize::Form::Extent,
            Form::Text => serialize::Form::Text,
            Form::Xml => serialize::Form::Markup,
            Form::Json => serialize::Form::Json,
        };
        Runner::with_plan(
            query,
            Purpose::Results { form, with_fields },
            query.logical().plan(form, with_fields),
        )
    }

    pub(super) fn for_purpose(query: &Query, purpose: Purpose) -> Result<Runner> {
        Ok(Runner::with_plan(
            query,
            purpose,
            purpose.plan(query, query.logical())?,
        ))
    }

    /// For rows of typed columns, which replace the query's fields.
    pub(super) fn for_columns(query: &Query, columns: &[Column]) -> Result<(Runner, Arc<Schema>)> {
        let budget = Budget::new(query.parser_options().max_memory);
        let schema = Schema::new(
            columns,
            &query.written_names(),
            budget,
            query.source().0.len(),
        )?;
        let mut runner =
            Runner::for_parts(&query.with_fields(schema.fields())?, schema.parts_writer());
        runner.places_results = true;
        // Recovery changes the offsets from which a position is otherwise worked out.
        runner.counts_lines = query.parser_options().recover;
        Ok((runner, schema.into()))
    }

    /// For the fields, and what a writer makes of each element.
    pub(super) fn for_parts(query: &Query, parts: Option<NewPartsWriter>) -> Runner {
        let form = match parts {
            Some(_) => serialize::Form::Parts,
            None => serialize::Form::Nothing,
        };
        let purpose = Purpose::Results {
            form,
            with_fields: true,
        };
        Runner {
            parts,
            ..Runner::with_plan(query, purpose, query.logical().plan(form, true))
        }
    }

    /// Keeps the settings.
    pub(super) fn replan(&mut self, query: Query, purpose: Purpose) -> Result<()> {
        self.plan = purpose.plan(&query, query.logical())?.into();
        self.query = query;
        self.purpose = purpose;
        Ok(())
    }

    fn with_plan(query: &Query, purpose: Purpose, plan: Plan) -> Runner {
        Runner {
            query: query.clone(),
            purpose,
            plan: Arc::new(plan),
            dialect: Dialect::Plain,
            listener: None,
            parts: None,
            counts_lines: false,
            passes_input: false,
            places_results: false,
            gives_ranges: true,
            budget: Budget::new(query.parser_options().max_memory),
            parallelism: Parallelism::new(1),
            stops_when_found: false,
            max_count: None,
            input_uris: Arc::default(),
            index: None,
            seen: Seen::default(),
            stats: Stats::default(),
            spare: Mutex::default(),
        }
    }

    /// The threads that [`Runner::run_parallel`] and [`Runner::run_collection`] share an input's
    /// records among; 1 by default. Results never differ.
    pub fn threads(&mut self, threads: usize) -> &mut Self {
        self.parallelism = Parallelism::new(threads);
        self
    }

    /// As [`Runner::threads`], but it can ask for all cores without counting them for a small input.
    pub fn thread_count(&mut self, threads: ThreadCount) -> &mut Self {
        self.parallelism.threads = threads;
        self
    }

    /// Stops a run after so many results.
    pub fn max_count(&mut self, count: u64) -> &mut Self {
        self.max_count = Some(count);
        self
    }

    /// The [canonical](crate::Resolver::canonical) URIs of the next run's inputs, in order.
    ///
    /// `document-uri()` gives them, and `doc()` of one gives the input's own nodes, for which that
    /// is held whole.
    pub fn input_uris<S: AsRef<str>>(&mut self, uris: impl IntoIterator<Item = S>) -> &mut Self {
        self.input_uris = uris.into_iter().map(|uri| uri.as_ref().into()).collect();
        self
    }

    /// The index of the next run's one input, which that run uses if it is faster than reading the
    /// input. One that is stale or damaged is passed over, with a note.
    pub fn index(&mut self, index: &Index) -> &mut Self {
        self.index = Some(index.clone());
        self
    }

    /// How a run would read the file of this index, for people to read.
    pub fn explain_index(&mut self, index: &Index) -> String {
        let choice = self
            .next_setup()
            .and_then(|setup| self.choose(index, &setup));
        choice.map_or_else(
            |why| format!("by a scan: {why}"),
            |(choice, _)| choice.to_string(),
        )
    }

    fn choose(&self, index: &Index, setup: &Setup) -> Result<(Choice, Option<Proof>)> {
        let reading = self.query.source().1.reading_id(&setup.parser_options);
        index.choose(setup, reading, self.parallelism)
    }

    /// Records each result's latency for [`Stats::latency`]; off by default, as it reads the clock.
    pub fn measure_latency(&mut self, measure: bool) -> &mut Self {
        self.stats.latency = measure.then(Latency::new);
        self
    }

    /// The plan as a tree, with its memory class. It is for people to read, and its wording may
    /// change.
    pub fn explain(&self) -> String {
        explain::as_text(&self.plan, self.query.text())
    }

    /// The same tree for Graphviz.
    pub fn explain_dot(&self) -> String {
        explain::as_dot(&self.plan, self.query.text())
    }

    /// After runs that found nothing: which step never matched, and what similar names the input
    /// had.
    pub fn why_nothing(&self) -> Option<String> {
        diagnostics::why_nothing(&self.seen, &self.plan)
            .filter(|_| self.stats.matches == 0 && self.stats.indexed_runs == 0)
    }

    /// The figures of all runs so far, failed ones too.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// Runs the query on one input, on this thread. On an error, the sink has had the results
    /// before it.
    ///
    /// The sink is told that it is [idle](Sink::idle) after each read that comes short. A reader
    /// can also fail once with [`Interrupted`](std::io::ErrorKind::Interrupted) to say that it is
    /// about to block.
    pub fn run(&mut self, input: impl Read, sink: &mut dyn Sink) -> Result<Summary> {
        let parallelism = self.parallelism;
        self.run_each([input], sink, |run, input, sink| {
            run.read_alone(input, parallelism, sink)
        })
    }

    /// Like [`Runner::run`], on several [threads](Runner::threads) where the query allows that.
    ///
    /// The reader is `'static` because a run that stops early leaves a thread that is blocked in it
    /// behind.
    pub fn run_parallel(
        &mut self,
        input: impl Read + Send + 'static,
        sink: &mut dyn Sink,
    ) -> Result<Summary> {
        self.run_each_in_parallel([input], sink)
    }

    /// Runs a query that [starts from `collection()`](Query::reads_collection) once over several
    /// inputs.
    pub fn run_collection<R: Read + Send + 'static>(
        &mut self,
        inputs: impl IntoIterator<Item = R>,
        sink: &mut dyn Sink,
    ) -> Result<Summary> {
        self.query.require_collection()?;
        self.run_each_in_parallel(inputs, sink)
    }

    pub(super) fn run_each_in_parallel<R: Read + Send + 'static>(
        &mut self,
        inputs: impl IntoIterator<Item = R>,
        sink: &mut dyn Sink,
    ) -> Result<Summary> {
        let parallelism = self.parallelism;
        self.run_each(inputs, sink, |run, input, sink| {
            run.read_in_parallel(Box::new(input), parallelism, sink)
        })
    }

    fn run_each<R>(
        &mut self,
        inputs: impl IntoIterator<Item = R>,
        sink: &mut dyn Sink,
        read: impl Fn(&mut Run, R, &mut dyn Sink) -> Result<RunStatus>,
    ) -> Result<Summary> {
        let index = self.index.take();
        let setup = self.next_setup()?;
        if let Some(index) = index {
            match self.choose(&index, &setup) {
                Ok((choice, Some(proof))) => {
                    return self.run_indexed(&index, &choice, &proof, setup, sink);
                }
                Ok(_) => {}
                Err(why) => sink.note((&why).into()),
            }
        }
        self.run_with(setup, sink, |run, sink| {
            for input in inputs {
                if read(run, input, sink)? == RunStatus::Stopped {
                    return Ok(RunStatus::Stopped);
                }
            }
            Ok(RunStatus::InputEnded)
        })
    }

    fn run_indexed(
        &mut self,
        index: &Index,
        choice: &Choice,
        proof: &Proof,
        mut setup: Setup,
        sink: &mut dyn Sink,
    ) -> Result<Summary> {
        // The index has shown that there is nothing to recover.
        setup.parser_options.recover = false;
        let parallelism = self.parallelism;
        let read =
            |run: &mut Run, sink: &mut dyn Sink| index.read(choice, proof, parallelism, run, sink);
        let Choice::View(view) = choice else {
            return self.run_apart(setup, sink, read);
        };
        setup.parser_options.encoding = Some(Encoding::UTF_8);
        let locates = self.gives_ranges || setup.counts_lines || setup.places_results;
        let mut sink = ViewSink::new(view, sink, locates);
        self.run_apart(setup, &mut sink, read)
            .map_err(|error| sink.relocated(error))
    }

    /// For a run that is set up like no other, and so takes no spare or index and leaves none.
    pub(super) fn run_apart(
        &mut self,
        setup: Setup,
        sink: &mut dyn Sink,
        read: impl FnOnce(&mut Run, &mut dyn Sink) -> Result<RunStatus>,
    ) -> Result<Summary> {
        self.index = None;
        self.spare = Mutex::default();
        let ran = self.run_with(setup, sink, read);
        self.spare = Mutex::default();
        ran
    }

    fn run_with(
        &mut self,
        setup: Setup,
        sink: &mut dyn Sink,
        read: impl FnOnce(&mut Run, &mut dyn Sink) -> Result<RunStatus>,
    ) -> Result<Summary> {
        if self.max_count == Some(0) {
            return Ok(Summary {
                matches: 0,
                found: false,
            });
        }
        let started = Instant::now();
        let has_own_plan = !setup.opens_input;
        let mut run = Run::with_spare(
            setup,
            Tally::new(
                self.max_count,
                self.stops_when_found,
                self.stats.latency.take(),
            ),
            self.spare.get_mut().ok().and_then(Option::take),
        );
        let outcome = read(&mut run, sink).and_then(|status| match status {
            RunStatus::Stopped => Ok(Flow::Stop),
            _ => run.finish(sink),
        });
        let summary = Summary {
            matches: run.tally().items,
            found: run.tally().found(),
        };
        self.stats.latency = run.tally().latency.take();
        self.stats
            .add(run.totals(), summary.matches, started.elapsed());
        if self.stats.matches == 0 && has_own_plan {
            run.add_seen(&mut self.seen);
        }
        if matches!(outcome, Ok(Flow::Continue)) {
            self.spare = run.into_spare().into();
        }
        outcome.map(|_| summary)
    }

    pub(super) fn next_setup(&mut self) -> Result<Setup> {
        self.query.require_parameters()?;
        let mut setup = Setup {
            dialect: self.dialect,
            listener: self.listener.clone(),
            budget: self.budget,
            parts: self.parts.clone(),
            passes_input: self.passes_input,
            places_results: self.places_results,
            input_uris: std::mem::take(&mut self.input_uris),
            ..self.query.setup(self.plan.clone())
        };
        setup.counts_lines |= self.counts_lines;
        setup.opens_input = self.query.may_open(&setup.input_uris, &setup.environment);
        if setup.opens_input {
            setup.plan = Arc::new(
                self.purpose
                    .plan(&self.query, &self.query.logical().on_whole_input())?,
            );
        }
        self.query.add_tables(&mut setup, self.purpose);
        Ok(setup)
    }

    pub(super) fn query(&self) -> &Query {
        &self.query
    }
}

impl fmt::Debug for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner")
            .field("query", &self.query)
            .finish_non_exhaustive()
    }
}
