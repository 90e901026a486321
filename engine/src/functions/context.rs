//! What a function may read of the run.

use std::sync::Arc;
use std::time::SystemTime;

use super::pattern::RegexCache;
use crate::error::{Code, Error, Result};
use crate::memory::Budget;
use crate::xdm::{Atomic, AtomicType, Item, Node, Rules};

pub(crate) struct CallContext {
    pub rules: Rules,
    pub budget: Budget,
    pub base_uri: Option<Arc<str>>,
    pub now: SystemTime,
    pub(super) patterns: RegexCache,
}

impl CallContext {
    pub(crate) fn new(
        rules: Rules,
        max_memory: usize,
        base_uri: Option<Arc<str>>,
        now: SystemTime,
    ) -> Self {
        Self {
            rules,
            budget: Budget::new(max_memory),
            base_uri,
            now,
            patterns: RegexCache::default(),
        }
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

pub(super) fn required<T>(argument: Option<T>, what: &str) -> Result<T> {
    argument.ok_or_else(|| Error::dynamic(Code::XPTY0004, format!("this argument must be {what}")))
}
