//! What a run has seen of its pattern and of the input's names, for saying why it found nothing.
//!
//! Both are noted only when the scan meets a name or a transition for the first time, so they cost
//! it nothing.

use std::collections::BTreeSet;

use twigrep_operators::VertexId;

use crate::xdm::QName;

const MAX_NAMES: usize = 5000;

#[derive(Clone, Debug, Default)]
pub(crate) struct Seen {
    /// The vertices that some node has matched by its place and name.
    pub named: BTreeSet<VertexId>,
    /// Those of them whose gate a node has passed too.
    pub matched: BTreeSet<VertexId>,
    /// Prefix, local name and URI.
    pub names: BTreeSet<[String; 3]>,
}

impl Seen {
    pub(super) fn add_name(&mut self, name: &QName) {
        if self.names.len() < MAX_NAMES {
            self.names
                .insert([&name.prefix, &name.local, &name.uri].map(|part| part.to_string()));
        }
    }

    pub(crate) fn merge(&mut self, mut other: Seen) {
        self.named.append(&mut other.named);
        self.matched.append(&mut other.matched);
        self.names.extend(
            other
                .names
                .into_iter()
                .take(MAX_NAMES.saturating_sub(self.names.len())),
        );
    }
}
