//! Qualified names.

use std::fmt;
use std::sync::Arc;

/// A name as written and as expanded. An empty prefix or URI means that there is none.
///
/// `==` compares all three parts; XQuery's equality is [`QName::expands_like`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct QName {
    pub prefix: Arc<str>,
    pub local: Arc<str>,
    pub uri: Arc<str>,
}

impl QName {
    pub(crate) fn new(prefix: &str, local: &str, uri: &str) -> Self {
        let share = |part: &str| if part.is_empty() { Arc::default() } else { Arc::from(part) };
        Self { prefix: share(prefix), local: share(local), uri: share(uri) }
    }

    pub(crate) fn expands_like(&self, other: &QName) -> bool {
        self.local == other.local && self.uri == other.uri
    }
}

impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.prefix.is_empty() {
            write!(f, "{}:", self.prefix)?;
        }
        f.write_str(&self.local)
    }
}
