//! What a function may read of the run.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::SystemTime;

use super::collation::Collation;
use super::pattern::RegexCache;
use super::static_context::StaticContext;
use crate::error::{Code, Error, Result};
use crate::memory::Budget;
use crate::xdm::{Array, Atomic, AtomicType, FunctionItem, Item, Map, Node, Rules, Sequence};

/// What calls function items.
pub(crate) trait Caller {
    fn context(&self) -> &CallContext;

    /// There are as many arguments as the function takes.
    fn apply(&mut self, function: &FunctionItem, arguments: &mut [Sequence]) -> Result<Sequence>;
}

pub(crate) struct CallContext {
    pub rules: Rules,
    pub budget: Budget,
    pub base_uri: Option<Arc<str>>,
    pub now: SystemTime,
    /// That of the innermost call that resolves names.
    pub scope: Option<Arc<StaticContext>>,
    /// What the latest `error()` was given. It may hold nodes, which an error must not keep alive.
    pub error_value: Cell<Sequence>,
    pub(super) patterns: RegexCache,
    /// The one that was last named.
    collation: RefCell<Option<(String, Collation)>>,
}

impl CallContext {
    pub(crate) fn new(
        mut rules: Rules,
        max_memory: usize,
        base_uri: Option<Arc<str>>,
        now: SystemTime,
    ) -> Self {
        rules.max_memory = Some(max_memory);
        Self {
            rules,
            budget: Budget::new(max_memory),
            base_uri,
            now,
            scope: None,
            error_value: Cell::default(),
            patterns: RegexCache::default(),
            collation: RefCell::default(),
        }
    }

    pub(super) fn collation(&self, name: &str) -> Result<Collation> {
        let mut latest = self.collation.borrow_mut();
        if let Some((_, known)) = latest.as_ref().filter(|it| it.0 == name) {
            return Ok(known.clone());
        }
        let collation = Collation::named(&Collation::absolute(name, self.base_uri.as_deref()))?;
        Ok(latest.insert((name.into(), collation)).1.clone())
    }

    /// A new map or array as a result, if it fits in memory.
    #[inline]
    pub(crate) fn held(&self, item: Item) -> Result<Sequence> {
        let bytes = item.as_function().map_or(0, FunctionItem::total_bytes);
        // Most of it may be shared with a variable, which has been charged for that.
        self.budget.check(bytes.saturating_sub(self.budget.held))?;
        Ok(Sequence::one(item))
    }

    /// An argument of type `xs:string?`, where nothing counts as the empty string.
    #[inline]
    pub(super) fn text<'a>(&self, items: &'a [Item]) -> Result<std::borrow::Cow<'a, str>> {
        Ok(self.rules.optional_string(items)?.unwrap_or_default())
    }

    /// An argument of type `xs:integer`.
    pub(super) fn integer(&self, items: &[Item]) -> Result<i64> {
        required(
            self.rules
                .typed(items, AtomicType::Integer)?
                .as_ref()
                .and_then(Atomic::as_integer),
            "an integer",
        )
    }

    /// An argument of type `node()?`.
    pub(super) fn node<'a>(&self, items: &'a [Item]) -> Result<Option<&'a Node>> {
        self.rules
            .single(items)?
            .map(|item| required(item.as_node(), "a node"))
            .transpose()
    }
}

pub(super) fn map(items: &[Item]) -> Result<&Map> {
    required(items.first().and_then(Item::as_map), "a map")
}

pub(super) fn array(items: &[Item]) -> Result<&Array> {
    required(items.first().and_then(Item::as_array), "an array")
}

pub(super) fn function_item(items: &[Item]) -> Result<&FunctionItem> {
    required(items.first().and_then(Item::as_function), "a function")
}

pub(super) fn atomic(items: &[Item]) -> Result<&Atomic> {
    required(items.first().and_then(Item::as_atomic), "a value")
}

/// An argument that has been converted to `xs:string?`, if it is there.
pub(super) fn given_text(args: &[Sequence], index: usize) -> Option<&str> {
    args.get(index)?.first()?.as_atomic()?.as_str()
}

pub(super) fn required<T>(argument: Option<T>, what: &str) -> Result<T> {
    argument.ok_or_else(|| Error::dynamic(Code::XPTY0004, format!("this argument must be {what}")))
}
