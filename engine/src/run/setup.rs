//! All that a run is made from.

use std::sync::Arc;

use super::listener::NewListener;
use crate::eval::Environment;
use crate::memory::Budget;
use crate::plan::physical::Plan;
use crate::sax;
use crate::serialize::{Dialect, Form, NewPartsWriter, Renderer};

#[derive(Clone)]
pub(crate) struct Setup {
    pub plan: Arc<Plan>,
    pub dialect: Dialect,
    pub parser_options: sax::ParserOptions,
    pub environment: Environment,
    pub budget: Budget,
    /// Whether each result gets its line.
    pub counts_lines: bool,
    /// Whether the sink may blame a result for an error, which then needs its position.
    pub places_results: bool,
    /// Whether the sink is given the input, whatever the form.
    pub passes_input: bool,
    pub parts: Option<NewPartsWriter>,
    /// Of the inputs in turn, as far as they are known.
    pub input_uris: Arc<[Arc<str>]>,
    /// Whether `doc()` may name an input, which the plan then holds whole.
    pub opens_input: bool,
    pub listener: Option<NewListener>,
    /// Whether the reader ends before the document does.
    pub ends_at_cut: bool,
    /// Only a range may start on a line that is not known.
    pub knows_lines: bool,
}

impl Setup {
    pub(super) fn renderer(&self) -> Renderer {
        Renderer::new(
            self.plan.form,
            self.dialect,
            self.plan.program.mode,
            self.budget,
        )
        .locating(self.counts_lines || self.places_results)
        .with_parts(self.parts.clone())
    }

    /// Whether the sink is given the input that offsets count.
    pub(crate) fn gives_input(&self) -> bool {
        self.passes_input || self.plan.form == Form::Extent
    }
}
