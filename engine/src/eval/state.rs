//! What lasts from one evaluation to the next.

use std::mem;
use std::sync::Arc;
use std::time::SystemTime;

use twigrep_operators::JoinCounts;

use super::cache_entry::Cache;
use super::call_frame::CallFrame;
use super::environment_variables::EnvironmentVariables;
use super::known_documents::Documents;
use super::lifetime::Lifetime;
use super::tables::{TableSource, Unloaded};
use super::{DocumentStore, Failures, Resolver};
use crate::error::{Note, Result};
use crate::functions::CallContext;
use crate::memory::{Budget, Table, TableWriter};
use crate::plan::algebra::{Initializer, Program, VarId};
use crate::sax;
use crate::serialize::{ElementBuffers, Overflow};
use crate::xdm::Builder;
use crate::xdm::{Item, ItemCodec, Rules, Sequence};

/// What a run is given from outside.
#[derive(Clone)]
pub(crate) struct Environment {
    /// Without one, `doc()` and `collection(uri)` fail.
    pub resolver: Option<Arc<dyn Resolver>>,
    /// How the documents of `doc()` are read. The mode and the memory limit are the run's own.
    pub parser_options: sax::ParserOptions,
    pub documents: Arc<DocumentStore>,
    /// For a plan that has patterns in other documents.
    pub tables: Option<Arc<dyn TableSource>>,
    pub max_memory: usize,
    pub now: SystemTime,
    pub variables: EnvironmentVariables,
}

impl Default for Environment {
    fn default() -> Self {
        Self {
            resolver: None,
            parser_options: sax::ParserOptions::default(),
            documents: Arc::new(DocumentStore::new(Failures::Kept)),
            tables: None,
            max_memory: 1 << 30,
            now: SystemTime::now(),
            variables: EnvironmentVariables::default(),
        }
    }
}

#[derive(Default)]
pub(super) struct VariableSlot {
    value: Sequence,
    /// If this is there, it is the value.
    pub unloaded: Option<Box<Unloaded>>,
    /// Tells one binding from another; 0 while there is none.
    pub stamp: u64,
    /// Its share of [`crate::memory::Budget::held`].
    bytes: usize,
    pub(super) lifetime: Lifetime,
}

pub(crate) struct State {
    /// The builder of the latest constructor, and one that is ready for the next.
    pub(super) used_builder: Option<Box<Builder>>,
    pub(super) spare_builder: Option<Box<Builder>>,
    pub(super) element_buffers: Option<Box<ElementBuffers>>,
    pub(super) cx: CallContext,
    pub(super) slots: Vec<VariableSlot>,
    stamps: u64,
    pub(super) caches: Vec<Option<Box<Cache>>>,
    pub(super) frames: Vec<CallFrame>,
    pub(super) documents: Documents,
    pub(super) environment_variables: EnvironmentVariables,
    /// The globals that are being worked out.
    pub(super) initializing: Vec<VarId>,
    pub(super) context: Option<Item>,
    /// Whether any variable has been bound to a table.
    pub(super) has_tables: bool,
    pub(super) tables: Option<Arc<dyn TableSource>>,
    /// The notes of the scanned documents that have been passed on.
    pub(super) noted: Vec<Arc<[Note]>>,
    pub(super) codec: ItemCodec,
    pub overflow: Option<Overflow>,
    /// The work of the joins, and the bytes written to temporary files, since they were last taken.
    pub counts: JoinCounts,
    pub spilled: u64,
}

impl State {
    pub(crate) fn new(program: &Program, environment: Environment) -> Self {
        let Environment {
            resolver,
            parser_options,
            documents,
            tables,
            max_memory,
            now,
            variables,
        } = environment;
        let mut slots: Vec<_> = std::iter::repeat_with(VariableSlot::default)
            .take(program.var_count())
            .collect();
        let mut has_tables = false;
        for global in program
            .globals
            .iter()
            .filter(|global| matches!(global.value, Initializer::Table))
        {
            slots[global.var.0 as usize].unloaded = Some(Box::new(Unloaded::Unscanned));
            has_tables = true;
        }
        Self {
            cx: CallContext::new(
                Rules::new(program.mode),
                max_memory,
                program.base_uri.clone(),
                now,
            ),
            slots,
            used_builder: None,
            spare_builder: None,
            element_buffers: None,
            stamps: 0,
            caches: Vec::new(),
            frames: program.functions.iter().map(CallFrame::new).collect(),
            documents: Documents::new(
                resolver,
                sax::ParserOptions {
                    mode: program.mode,
                    ..parser_options
                },
                documents,
            ),
            environment_variables: variables,
            initializing: Vec::new(),
            context: None,
            has_tables,
            tables,
            noted: Vec::new(),
            codec: ItemCodec::default(),
            overflow: None,
            counts: JoinCounts::default(),
            spilled: 0,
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
        self.put(
            var,
            VariableSlot {
                value: value.shared(),
                unloaded: None,
                stamp: self.stamps,
                bytes,
                lifetime: Lifetime::Unknown,
            },
        );
    }

    /// Takes a result that has been used up. If that is the node that was constructed last, the
    /// next is built in its room.
    #[inline]
    pub(crate) fn reuse(&mut self, items: Sequence) {
        if let Some(mut builder) = self.used_builder.take()
            && let Some(Item::Node(node)) = items.into_iter().next()
            && builder.reuse(node)
        {
            self.spare_builder = Some(builder);
        }
    }

    pub(crate) fn bind_table(&mut self, var: VarId, table: Arc<Table>) {
        self.has_tables = true;
        self.stamps += 1;
        let bytes = table.bytes();
        self.cx.budget.held += bytes;
        self.put(
            var,
            VariableSlot {
                value: Sequence::new(),
                unloaded: Some(Unloaded::new(table)),
                stamp: self.stamps,
                bytes,
                lifetime: Lifetime::Unknown,
            },
        );
    }

    /// Replaces a variable's table by its items, which take so many bytes. It is the same binding.
    pub(super) fn set_loaded(&mut self, var: VarId, items: Sequence, bytes: usize) {
        self.cx.budget.held += bytes;
        let stamp = self.slots[var.0 as usize].stamp;
        self.put(
            var,
            VariableSlot {
                value: items.shared(),
                unloaded: None,
                stamp,
                bytes,
                lifetime: Lifetime::Unknown,
            },
        );
    }

    pub(crate) fn push_row(&mut self, table: &mut TableWriter, item: &Item) -> Result<()> {
        table.push_item(&mut self.codec, item)
    }

    /// The bytes of the new slot have been charged already.
    #[inline]
    pub(super) fn put(&mut self, var: VarId, slot: VariableSlot) {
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

    /// Lets go of every node of the input, and of every global and cache entry that was worked out
    /// from it.
    pub(crate) fn release(&mut self) {
        self.context = None;
        self.cx.error_value.take();
        self.documents.release_inputs();
        self.codec.release_input();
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
