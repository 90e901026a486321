//! The expressions that are read from a record without the evaluator.

use std::borrow::Cow;
use std::sync::Arc;

use super::record::PartKind;
use crate::mode::Mode;
use crate::syntax::chars::{is_ncname, split_qname};

const OWN_TEXT: &str = ".[text()[normalize-space()] or not(*)]";
const BY_NAME: [&str; 2] = ["*[name() = '", "']"];

/// Says which names a query matches as the input writes them, as a record's are.
#[derive(Clone, Debug)]
pub(crate) struct WrittenNames {
    pub mode: Mode,
    pub bound_prefixes: Vec<Arc<str>>,
}

impl WrittenNames {
    fn has(&self, kind: PartKind, name: &str) -> bool {
        match (kind, name.split_once(':').map_or("", |(prefix, _)| prefix)) {
            (PartKind::Attribute, "") | (_, "xml") => true,
            (_, prefix) => {
                self.mode == Mode::Lenient && self.bound_prefixes.iter().all(|it| **it != *prefix)
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum ColumnStep<'a> {
    Itself,
    /// The same, unless it holds elements and no text beside them.
    OwnText,
    /// Children or attributes, by their name as it is written; or the entry of a map.
    Named(PartKind, Cow<'a, str>),
}

impl<'a> ColumnStep<'a> {
    /// `names` is `None` inside a struct, where no evaluator could give a step another meaning.
    pub(super) fn parse(expression: &'a str, names: Option<&WrittenNames>) -> Option<Self> {
        let (kind, test) = match expression.trim() {
            "." => return Some(ColumnStep::Itself),
            OWN_TEXT => return Some(ColumnStep::OwnText),
            "text()" if names.is_none() => return Some(ColumnStep::OwnText),
            step if let Some(key) = step.strip_prefix('?') => {
                return Some(ColumnStep::Named(PartKind::Entry, parse_key(key)?));
            }
            step if let Some(test) = step.strip_prefix('@') => (PartKind::Attribute, test),
            step => (PartKind::Element, step),
        };
        let quoted = test.strip_prefix(BY_NAME[0]);
        let name = quoted
            .and_then(|rest| rest.strip_suffix(BY_NAME[1]))
            .or_else(|| names.is_none_or(|it| it.has(kind, test)).then_some(test))?;
        split_qname(name).map(|_| ColumnStep::Named(kind, name.into()))
    }

    /// An expression that means this step.
    pub(super) fn spelled(self, names: Option<&WrittenNames>) -> String {
        let &ColumnStep::Named(kind, ref name) = &self else {
            return if self == Self::Itself { "." } else { OWN_TEXT }.into();
        };
        let name = &**name;
        if kind == PartKind::Entry {
            return match is_ncname(name) {
                true => format!("?{name}"),
                false => format!("?('{}')", name.replace('&', "&amp;").replace('\'', "''")),
            };
        }
        let axis = if kind == PartKind::Attribute { "@" } else { "" };
        match names.is_none_or(|it| it.has(kind, name)) {
            true => [axis, name].concat(),
            false => [axis, BY_NAME[0], name, BY_NAME[1]].concat(),
        }
    }
}

/// What follows the `?` of a look-up, as [`ColumnStep::spelled`] writes it.
fn parse_key(written: &str) -> Option<Cow<'_, str>> {
    let Some(quoted) = written
        .strip_prefix("('")
        .and_then(|it| it.strip_suffix("')"))
    else {
        return is_ncname(written).then_some(written.into());
    };
    let is_one_string = !quoted
        .replace("''", "")
        .replace("&amp;", "")
        .contains(['\'', '&']);
    is_one_string.then(|| quoted.replace("''", "'").replace("&amp;", "&").into())
}
