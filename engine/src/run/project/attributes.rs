//! The attributes of a start tag that are kept.

use twigrep_operators::{Alphabet, Class, Move, NameSet, Need};

use super::names::name_id;
use super::passing_cells::PassingCells;
use super::projection::Projection;
use crate::sax::{Attribute, StartTag};
use crate::xdm::Extent;

/// The element that has the attributes.
#[derive(Clone, Copy)]
pub(super) struct Owner<'a> {
    pub action: Option<&'a Move>,
    pub node: u32,
    pub depth: u32,
    /// Whether it is part of content that is kept.
    pub keeps_all: bool,
}

/// Spares [`keep`] its set-up: most elements that `//@id` visits have no such attribute.
#[inline(always)]
pub(super) fn may_want_any(tag: &StartTag<'_>, action: &Move, alphabet: &Alphabet) -> bool {
    let may_pass = |class| alphabet.may_pass(Class(class), action.attribute_names);
    !action.attributes.is_empty() && tag.attributes().any(|it| may_pass(it.symbol().class))
}

#[inline(always)]
pub(super) fn keep(
    projection: &mut Projection,
    tag: &StartTag<'_>,
    owner: Owner<'_>,
    alphabet: &Alphabet,
) {
    match owner.action {
        Some(action) if !action.attribute_columns.is_empty() && !owner.keeps_all => {
            keep_as_cells(&mut projection.cells, tag, owner.node, action, alphabet)
        }
        _ => keep_as_nodes(projection, tag, owner, alphabet),
    }
}

#[inline(never)]
fn keep_as_cells(
    cells: &mut PassingCells,
    tag: &StartTag<'_>,
    record: u32,
    action: &Move,
    alphabet: &Alphabet,
) {
    let offset = tag.span().start;
    // Columns mostly come in the order of their attributes.
    let mut later = tag.attributes();
    for test in &action.attribute_columns {
        let passes = |it: &Attribute<'_>| alphabet.passes(Class(it.symbol().class), test.name);
        if !test.is_single {
            for attribute in tag.attributes().filter(passes) {
                cells.add(record, test.column, offset, &attribute.value());
            }
        } else if let Some(attribute) = later.find(passes).or_else(|| {
            later = tag.attributes();
            later.find(passes)
        }) {
            cells.add(record, test.column, offset, &attribute.value());
        }
    }
}

#[inline(never)]
fn keep_as_nodes(
    projection: &mut Projection,
    tag: &StartTag<'_>,
    owner: Owner<'_>,
    alphabet: &Alphabet,
) {
    let depth = owner.depth + 1;
    let moves = owner.action.map_or(&[][..], |action| &action.attributes);
    let (wanted, need_of_all, moves) = match owner.action {
        _ if owner.keeps_all => (NameSet::ALL, Need::VALUE, moves),
        Some(action) if let Some(need) = action.attribute_need => {
            (action.attribute_names, need, &[][..])
        }
        Some(action) => (action.attribute_names, Need::NOTHING, moves),
        None => return,
    };
    let mut is_first = true;
    for attribute in tag.attributes() {
        let class = Class(attribute.symbol().class);
        if !alphabet.may_pass(class, wanted) {
            continue;
        }
        let taken = moves.iter().filter(|it| alphabet.passes(class, it.name));
        let mut need = need_of_all;
        let mut has_labels = false;
        for taken in taken.clone() {
            need |= taken.need;
            has_labels |= taken.label.is_some();
        }
        if need == Need::NOTHING {
            continue;
        }
        if std::mem::take(&mut is_first) {
            projection.materialise(projection.scope);
        }
        let tree = &mut projection.tree;
        let name = name_id(attribute.symbol(), || attribute.name(), tree);
        let node = tree.add_attribute(name, projection.scope, attribute.declared_type(), |out| {
            if need.has(Need::TEXT) || need.has(Need::COPY) {
                attribute.append_value(out);
            }
        });
        let extent = match attribute.span() {
            Some(span) => Extent {
                start: span.start,
                end: span.end,
            },
            None => Extent {
                start: tag.span().start,
                end: Extent::SHARED,
            },
        };
        projection.locations.extents.push(extent);
        if let Some(names) = &mut projection.attribute_names
            && extent.end != Extent::SHARED
        {
            names.push((node.0, extent.start + attribute.leading_space()));
        }
        if has_labels {
            for vertex in taken.filter_map(|it| it.label) {
                projection.matcher.open(vertex, node.0, depth);
            }
            projection.matcher.close(depth, node.0 + 1);
        }
    }
}
