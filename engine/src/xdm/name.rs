//! Qualified names.

use std::fmt;
use std::sync::Arc;

use super::NameTest;

/// The namespaces that the recommendations fix.
pub(crate) mod uri {
    pub(crate) const XML: &str = "http://www.w3.org/XML/1998/namespace";
    pub(crate) const XMLNS: &str = "http://www.w3.org/2000/xmlns/";
    pub(crate) const SCHEMA: &str = "http://www.w3.org/2001/XMLSchema";
    pub(crate) const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
    pub(crate) const FUNCTIONS: &str = "http://www.w3.org/2005/xpath-functions";
    pub(crate) const LOCAL_FUNCTIONS: &str = "http://www.w3.org/2005/xquery-local-functions";
    pub(crate) const MATH: &str = "http://www.w3.org/2005/xpath-functions/math";
    pub(crate) const MAP: &str = "http://www.w3.org/2005/xpath-functions/map";
    pub(crate) const ARRAY: &str = "http://www.w3.org/2005/xpath-functions/array";
    pub(crate) const XQUERY: &str = "http://www.w3.org/2012/xquery";
    pub(crate) const OUTPUT: &str = "http://www.w3.org/2010/xslt-xquery-serialization";
    pub(crate) const ERRORS: &str = "http://www.w3.org/2005/xqt-errors";
    pub(crate) const CODEPOINT_COLLATION: &str =
        "http://www.w3.org/2005/xpath-functions/collation/codepoint";
}

/// A prefix and its URI. The empty prefix stands for the default namespace.
pub(crate) type Namespace = (Arc<str>, Arc<str>);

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
        let share = |part: &str| {
            if part.is_empty() {
                Arc::default()
            } else {
                Arc::from(part)
            }
        };
        Self {
            prefix: share(prefix),
            local: share(local),
            uri: share(uri),
        }
    }

    #[inline(always)]
    pub(crate) fn passes(&self, test: &NameTest) -> bool {
        match test {
            NameTest::Written(prefix, local) => {
                same_text(local, &self.local) && same_text(prefix, &self.prefix)
            }
            NameTest::Expanded(uri, local) => {
                same_text(local, &self.local) && same_text(uri, &self.uri)
            }
            NameTest::Any => true,
            other => other.accepts(&self.prefix, &self.local, &self.uri),
        }
    }

    /// Only a prefix that was never declared takes part, since it has no URI to stand for it.
    pub(crate) fn expands_like(&self, other: &QName) -> bool {
        self.local == other.local
            && self.uri == other.uri
            && (!self.uri.is_empty() || self.prefix == other.prefix)
    }
}

/// `==` for names and other short texts: the call to `memcmp` costs more than the rest of a step.
#[inline(always)]
pub(crate) fn same_text(a: &str, b: &str) -> bool {
    fn ends<const N: usize>(text: &[u8]) -> [Option<&[u8; N]>; 2] {
        [text.first_chunk(), text.last_chunk()]
    }
    let [a, b] = [a, b].map(str::as_bytes);
    a.len() == b.len()
        && match a.len() {
            0 => true,
            1 => a[0] == b[0],
            2..4 => ends::<2>(a) == ends(b),
            4..8 => ends::<4>(a) == ends(b),
            8..=16 => ends::<8>(a) == ends(b),
            _ => a.as_ptr() == b.as_ptr() || a == b,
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
