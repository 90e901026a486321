//! Says why a run found nothing.

use twigrep_operators::{Axis, Role, VertexId};

use crate::plan::explain;
use crate::plan::physical::Plan;
use crate::run::Seen;
use crate::xdm::{NameTest, NodeKind};

const MAX_SUGGESTIONS: usize = 3;

/// Names the first step that nothing matched, and what the input has instead.
pub(crate) fn why_nothing(seen: &Seen, plan: &Plan) -> Option<String> {
    let tree = plan.pattern.tree();
    let has_name = |test: &NameTest| {
        seen.names
            .iter()
            .any(|[prefix, local, uri]| test.accepts(prefix, local, uri))
    };
    let is_missing = |&id: &VertexId| {
        let vertex = &tree[id];
        let is_attribute = tree[id].axis == Axis::Attribute;
        let is_seen = if is_attribute {
            has_name(tree.name_test(vertex.test.name))
        } else {
            seen.named.contains(&id)
        };
        id != VertexId::ROOT && seen.matched.contains(&vertex.parent) && !is_seen
    };
    let on_spine = |id: &VertexId| tree[*id].role == Role::Spine;
    let missing = tree
        .ids()
        .filter(on_spine)
        .find(is_missing)
        .or_else(|| tree.ids().find(is_missing));
    if let Some(id) = missing {
        let name = tree.name_test(tree[id].test.name);
        let is_element = tree[id].test.kinds.has(NodeKind::Element) && *name != NameTest::Any;
        let advice = match has_name(name) && is_element {
            true => format!("; the input has `{name}` elsewhere, so try `//{name}`"),
            false => similar(seen, name),
        };
        return Some(format!(
            "nothing matched the last step of {}{advice}",
            explain::path(plan, id)
        ));
    }
    let mut gated = tree
        .ids()
        .filter_map(|id| Some((id, &plan.gates[tree[id].gate?.0 as usize])))
        // A test of the text is one of the vertex's stages too.
        .filter(|(_, gate)| gate.counts() || !gate.names().is_empty());
    if let Some((id, gate)) =
        gated.find(|(id, _)| seen.named.contains(id) && !seen.matched.contains(id))
    {
        if gate.counts() {
            return Some(format!(
                "{} matched, but never at that position",
                explain::path(plan, id)
            ));
        }
        let unknown = gate
            .names()
            .into_iter()
            .map(|name| tree.name_test(name))
            .find(|name| !has_name(name));
        let advice = unknown.map_or(String::new(), |name| {
            format!("; the input has no `@{name}`{}", similar(seen, name))
        });
        return Some(format!(
            "{} matched, but never passed its test of attributes{advice}",
            explain::path(plan, id)
        ));
    }
    let tested = tree
        .ids()
        .find(|id| on_spine(id) && seen.named.contains(id) && !tree[*id].stages.is_empty())?;
    Some(format!(
        "every step matched, so it is a predicate that never held, at {} or below",
        explain::path(plan, tested)
    ))
}

/// The names that differ by case, prefix, namespace or a typing error, the closest first.
fn similar(seen: &Seen, wanted: &NameTest) -> String {
    let Some(local) = wanted.local().map(|local| local.to_lowercase()) else {
        return String::new();
    };
    let distance = |name: &[String; 3]| strsim::osa_distance(&local, &name[1].to_lowercase());
    let mut near: Vec<_> = seen
        .names
        .iter()
        .map(|name| (distance(name), name))
        .collect();
    near.retain(|(distance, _)| *distance <= (local.chars().count() / 3).min(3));
    near.sort();
    let show = |[prefix, local, uri]: &[String; 3]| match wanted {
        NameTest::Expanded(other, _) if **other != **uri && uri.is_empty() => {
            format!("`{local}` in no namespace")
        }
        NameTest::Expanded(other, _) if **other != **uri => {
            format!("`{local}` in the namespace {uri}")
        }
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
