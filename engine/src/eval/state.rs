//! What lasts from one evaluation to the next.

use std::mem;
use std::sync::Arc;
use std::time::SystemTime;

use super::cache::Cache;
use super::call::Frame;
use super::documents::Documents;
use super::{DocumentStore, Evaluator, Failures, Focus, Resolver};
use crate::error::{Code, Error, Note, Result};
use crate::functions::{CallContext, Function};
use crate::memory::Budget;
use crate::plan::algebra::{Expr, Initializer, Op, Program, VarId};
use crate::plan::properties::{FocusUse, reachable};
use crate::sax;
use crate::xdm::{Item, Rules, Sequence, TreeOrigin};

/// What a run is given from outside.
#[derive(Clone)]
pub(crate) struct Environment {
    /// Without one, `doc()` and `collection(uri)` fail.
    pub resolver: Option<Arc<dyn Resolver>>,
    /// How the documents of `doc()` are read. The mode and the memory limit are the run's own.
    pub parser_options: sax::Options,
    pub documents: Arc<DocumentStore>,
    pub max_memory: usize,
    pub now: SystemTime,
}

impl Default for Environment {
    fn default() -> Self {
        Self {
            resolver: None,
            parser_options: sax::Options::default(),
            documents: Arc::new(DocumentStore::new(Failures::Kept)),
            max_memory: 1 << 30,
            now: SystemTime::now(),
        }
    }
}

#[derive(Default)]
pub(super) struct Slot {
    value: Sequence,
    /// Tells one binding from another; 0 while there is none.
    pub stamp: u64,
    /// Its share of [`crate::memory::Budget::held`].
    bytes: usize,
    lifetime: Lifetime,
}

/// Whether a value outlives [`State::release`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Lifetime {
    /// If it holds no node of the input, which nobody has looked into yet.
    #[default]
    Unknown,
    Run,
    /// It was worked out from the input.
    Input,
}

impl Lifetime {
    /// Settles an unknown lifetime, so that a large value is searched once and not at each release.
    pub(super) fn ends(&mut self, items: &[Item]) -> bool {
        if *self == Lifetime::Unknown {
            *self = if items.iter().any(is_input) { Lifetime::Input } else { Lifetime::Run };
        }
        *self == Lifetime::Input
    }
}

pub(super) fn is_input(item: &Item) -> bool {
    item.as_node().is_some_and(|node| node.tree.origin == TreeOrigin::Input)
}

pub(super) fn reads_default_collection(expr: &Expr) -> bool {
    expr.any(&mut |part| matches!(&part.op, Op::Call(Function::Collection, _)))
}

pub(crate) struct State {
    pub(super) cx: CallContext,
    pub(super) slots: Vec<Slot>,
    stamps: u64,
    pub(super) caches: Vec<Option<Box<Cache>>>,
    pub(super) frames: Vec<Frame>,
    pub(super) documents: Documents,
    context: Option<Item>,
}

impl State {
    pub(crate) fn new(program: &Program, environment: Environment) -> Self {
        let Environment { resolver, parser_options, documents, max_memory, now } = environment;
        Self {
            cx: CallContext::new(Rules::new(program.mode), max_memory, program.base_uri.clone(), now),
            slots: std::iter::repeat_with(Slot::default).take(program.var_count()).collect(),
            stamps: 0,
            caches: Vec::new(),
            frames: program.functions.iter().map(Frame::new).collect(),
            documents: Documents::new(resolver, sax::Options { mode: program.mode, ..parser_options }, documents),
            context: None,
        }
    }

    /// The conversions of the mode, which also keep track of which notes have been made.
    #[inline]
    pub(crate) fn rules(&self) -> &Rules {
        &self.cx.rules
    }

    pub(crate) fn take_notes(&mut self) -> Vec<Note> {
        self.cx.rules.take_notes()
    }

    pub(crate) fn budget(&mut self) -> &mut Budget {
        &mut self.cx.budget
    }

    /// The context item of the globals, until the next release.
    pub(crate) fn set_context(&mut self, item: impl Into<Item>) {
        self.context = Some(item.into());
    }

    pub(crate) fn set_clock(&mut self, now: SystemTime) {
        self.cx.now = now;
    }

    #[inline]
    pub(crate) fn bind(&mut self, var: VarId, value: Sequence) {
        if self.value(var).is_identical(&value) {
            return;
        }
        self.stamps += 1;
        let bytes = value.owned_bytes();
        self.cx.budget.held += bytes;
        self.put(var, Slot { value: value.shared(), stamp: self.stamps, bytes, lifetime: Lifetime::Unknown });
    }

    /// The bytes of the new slot have been charged already.
    #[inline]
    pub(super) fn put(&mut self, var: VarId, slot: Slot) {
        self.cx.budget.held -= mem::replace(&mut self.slots[var.0 as usize], slot).bytes;
    }

    /// The value of a variable that is bound.
    pub(crate) fn value(&self, var: VarId) -> &Sequence {
        &self.slots[var.0 as usize].value
    }

    /// The memory that a variable's value took when it was bound.
    pub(super) fn bytes_of(&self, var: VarId) -> usize {
        self.slots[var.0 as usize].bytes
    }

    /// Lets go of every node of the input, and of every global and cache entry that was worked out from it.
    pub(crate) fn release(&mut self) {
        self.context = None;
        self.documents.release_inputs();
        for slot in self.slots.iter_mut().filter(|slot| slot.stamp != 0) {
            if slot.lifetime.ends(&slot.value) {
                self.cx.budget.held -= mem::take(slot).bytes;
            }
        }
        for cache in self.caches.iter_mut().flatten() {
            cache.release(&mut self.cx.budget);
        }
    }
}

impl Evaluator<'_> {
    #[inline]
    pub(super) fn variable(&mut self, var: VarId) -> Result<&Sequence> {
        if self.state.slots[var.0 as usize].stamp == 0 {
            self.initialize(var)?;
        }
        Ok(self.state.value(var))
    }

    #[cold]
    fn initialize(&mut self, var: VarId) -> Result<()> {
        let unbound = || Error::dynamic(Code::XPDY0002, format!("${} has no value", self.program.var_name(var)));
        match &self.program.global(var).ok_or_else(unbound)?.value {
            Initializer::Given(value) => self.state.bind(var, value.clone()),
            Initializer::Expr(expr) => {
                let value = self.eval(expr, self.state.context.clone().map(Focus::on).as_ref())?;
                self.state.bind(var, value);
                if reachable(expr, self.program)
                    .iter()
                    .any(|it| !FocusUse::of(it).is_none() || reads_default_collection(it))
                {
                    self.state.slots[var.0 as usize].lifetime = Lifetime::Input;
                }
            }
        }
        Ok(())
    }
}
