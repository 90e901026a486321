//! What a run has seen of its pattern and of the input's names, for saying why it found nothing.
//!
//! Both are noted only when the scan meets a name or a transition for the first time, so they cost it nothing.

use std::collections::BTreeSet;

use twigrep_operators::{Axis, Role, VertexId};

use crate::plan::explain;
use crate::plan::physical::Plan;
use crate::xdm::{NameTest, NodeKind, QName};

const MAX_NAMES: usize = 5000;
const MAX_SUGGESTIONS: usize = 3;

#[derive(Clone, Debug, Default)]
pub(crate) struct Sightings {
    /// The vertices that some node has matched by its place and name, and those that it has also by their gate.
    pub(super) named: BTreeSet<VertexId>,
    pub(super) matched: BTreeSet<VertexId>,
    /// Prefix, local name and URI.
    names: BTreeSet<[String; 3]>,
}

impl Sightings {
    pub(super) fn add_name(&mut self, name: &QName) {
        if self.names.len() < MAX_NAMES {
            self.names.insert([&name.prefix, &name.local, &name.uri].map(|part| part.to_string()));
        }
    }

    pub(crate) fn merge(&mut self, mut other: Sightings) {
        self.named.append(&mut other.named);
        self.matched.append(&mut other.matched);
        self.names.extend(other.names.into_iter().take(MAX_NAMES.saturating_sub(self.names.len())));
    }

    /// Names the first step that nothing matched, and what the input has instead.
    pub(crate) fn why_nothing(&self, plan: &Plan) -> Option<String> {
        let tree = plan.pattern.tree();
        let has_name = |test: &NameTest| self.names.iter().any(|[prefix, local, uri]| test.accepts(prefix, local, uri));
        let is_missing = |&id: &VertexId| {
            let (vertex, is_attribute) = (&tree[id], tree[id].axis == Axis::Attribute);
            let is_seen =
                if is_attribute { has_name(tree.name_test(vertex.test.name)) } else { self.named.contains(&id) };
            id != VertexId::ROOT && self.matched.contains(&vertex.parent) && !is_seen
        };
        let on_spine = |id: &VertexId| tree[*id].role == Role::Spine;
        let missing = tree.ids().filter(on_spine).find(is_missing).or_else(|| tree.ids().find(is_missing));
        if let Some(id) = missing {
            let name = tree.name_test(tree[id].test.name);
            let is_element = tree[id].test.kinds.has(NodeKind::Element) && *name != NameTest::Any;
            let advice = match has_name(name) && is_element {
                true => format!("; the input has `{name}` elsewhere, so try `//{name}`"),
                false => self.similar(name),
            };
            return Some(format!("nothing matched the last step of {}{advice}", explain::path(plan, id)));
        }
        let mut gated = tree.ids().filter_map(|id| Some((id, &plan.gates[tree[id].gate?.0 as usize])));
        if let Some((id, gate)) = gated.find(|(id, _)| self.named.contains(id) && !self.matched.contains(id)) {
            let unknown = gate.names().into_iter().map(|name| tree.name_test(name)).find(|name| !has_name(name));
            let advice =
                unknown.map_or(String::new(), |name| format!("; the input has no `@{name}`{}", self.similar(name)));
            return Some(format!(
                "{} matched, but never passed its test of attributes{advice}",
                explain::path(plan, id)
            ));
        }
        let tested = tree.ids().find(|id| on_spine(id) && self.matched.contains(id) && !tree[*id].stages.is_empty())?;
        Some(format!(
            "every step matched, so it is a predicate that never held, at {} or below",
            explain::path(plan, tested)
        ))
    }

    /// The names that differ by case, prefix, namespace or a slip of the pen, the closest first.
    fn similar(&self, wanted: &NameTest) -> String {
        let Some(local) = wanted.local().map(|local| local.to_lowercase()) else { return String::new() };
        let distance = |name: &[String; 3]| strsim::osa_distance(&local, &name[1].to_lowercase());
        let mut near: Vec<_> = self.names.iter().map(|name| (distance(name), name)).collect();
        near.retain(|(distance, _)| *distance <= (local.chars().count() / 3).min(3));
        near.sort();
        let show = |[prefix, local, uri]: &[String; 3]| match wanted {
            NameTest::Expanded(other, _) if **other != **uri && uri.is_empty() => format!("`{local}` in no namespace"),
            NameTest::Expanded(other, _) if **other != **uri => format!("`{local}` in the namespace {uri}"),
            _ if prefix.is_empty() => format!("`{local}`"),
            _ => format!("`{prefix}:{local}`"),
        };
        let mut shown: Vec<_> = near.iter().map(|(_, name)| show(name)).collect();
        shown.dedup();
        shown.truncate(MAX_SUGGESTIONS);
        if shown.is_empty() {
            "; --outline lists the input's paths".into()
        } else {
            format!("; did you mean {}?", shown.join(" or "))
        }
    }
}
