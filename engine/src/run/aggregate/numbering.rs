//! The fields that read `position()` or `last()`, which are filled in as results go out.

use std::sync::Arc;

use crate::error::Result;
use crate::eval::{Evaluator, Focus, NoGroups, State};
use crate::plan::physical::{FieldFocus, Plan};
use crate::plan::properties::uses_last;
use crate::run::results::{ReadyResults, Sink, Tally};
use crate::run::setup::Setup;
use crate::serialize::{Channel, Flow, ResultItem, cells};
use crate::xdm::Atomic;

pub(super) struct Numbering {
    numberer: Numberer,
    /// For `last()`: every result, until their number is known.
    waiting: Option<ReadyResults>,
}

struct Numberer {
    plan: Arc<Plan>,
    state: State,
    position: usize,
    size: usize,
    cells: Vec<u8>,
}

impl Numbering {
    /// `None` if no field needs it.
    pub(super) fn new(setup: &Setup) -> Option<Box<Numbering>> {
        let mut fields = setup
            .plan
            .fields
            .iter()
            .filter(|field| matches!(field.focus, FieldFocus::Position))
            .peekable();
        fields.peek()?;
        let waiting = fields
            .any(|field| uses_last(&field.expr))
            .then(|| ReadyResults::new(&setup.budget));
        let state = State::new(&setup.plan.program, setup.environment.clone());
        let numberer = Numberer {
            plan: setup.plan.clone(),
            state,
            position: 0,
            size: 0,
            cells: Vec::new(),
        };
        Some(Box::new(Numbering { numberer, waiting }))
    }

    pub(super) fn item(
        &mut self,
        item: &mut ResultItem<'_>,
        tally: &mut Tally,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        self.numberer.size += 1;
        match &mut self.waiting {
            Some(waiting) => waiting.push(item).map(|()| Flow::Continue),
            None => self.numberer.deliver(item, tally, sink),
        }
    }

    /// Every result has come.
    pub(super) fn finish(&mut self, tally: &mut Tally, sink: &mut dyn Sink) -> Result<Flow> {
        let Some(waiting) = &mut self.waiting else {
            return Ok(Flow::Continue);
        };
        loop {
            match waiting.pop(|item| self.numberer.deliver(item, tally, sink))? {
                Some(Flow::Continue) => {}
                Some(Flow::Stop) => return Ok(Flow::Stop),
                None => return Ok(Flow::Continue),
            }
        }
    }
}

impl Numberer {
    fn deliver(
        &mut self,
        item: &mut ResultItem<'_>,
        tally: &mut Tally,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        self.position += 1;
        // These fields do not read the context item.
        let focus = Focus {
            item: Atomic::Boolean(false).into(),
            position: self.position,
            size: self.size,
        };
        let program = &self.plan.program;
        self.cells.clear();
        for (field, values) in self.plan.fields.iter().zip(cells::read(item.cells)) {
            if matches!(field.focus, FieldFocus::Position) {
                let values = Evaluator::new(program, &mut self.state, &NoGroups)
                    .eval(&field.expr, Some(&focus))?;
                cells::write(&mut self.cells, &values, self.state.rules())?;
            } else {
                cells::copy(&mut self.cells, values);
            }
        }
        self.state
            .take_notes()
            .into_iter()
            .for_each(|note| sink.note(note));
        tally.item(Channel::Matches, &mut item.with_cells(&self.cells), sink)
    }
}
