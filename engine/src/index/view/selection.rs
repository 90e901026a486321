//! What a view holds of a file, and whether that contains what a pattern needs.

use twigrep_operators::{Kinds, Role, VertexId};

use super::filter::{Condition, Filter};
use crate::index::demand::{Demands, Extent};
use crate::outline::Synopsis;
use crate::saved::{SavedReader, SavedWriter};

/// By their stored numbers.
const EXTENTS: [Extent; 3] = [Extent::Nothing, Extent::Tags, Extent::Whole];

#[derive(Clone, Debug)]
pub(in crate::index) struct Selection {
    /// For each class, and then for the document. Where one is whole, so are those below it; where
    /// it is kept, so are the tags of those above it.
    pub(super) extents: Vec<Extent>,
    /// Nothing in a whole element is left out.
    pub(super) filters: Vec<Filter>,
}

impl Selection {
    /// The least that contains a pattern.
    pub(in crate::index) fn of(demands: Demands<'_>) -> Selection {
        let tree = demands.tree();
        let mut selection = Selection {
            extents: class_extents(demands),
            filters: Vec::new(),
        };
        let reads = vertex_extents(demands);
        let has_filter = |&id: &VertexId| tree[id].role == Role::Spine && demands.has_classes(id);
        for id in tree.ids().filter(has_filter) {
            let filter = Filter {
                classes: demands.elements(id).collect(),
                condition: Condition::of(demands.of_predicates(id), demands),
            };
            // Another part of the pattern may need what this one rules out.
            if !filter.condition.holds(&mut || false) && selection.spares(&filter, demands, &reads)
            {
                selection.filters.push(filter);
            }
        }
        selection
    }

    /// Whether the pattern has the same results on the view as on the file.
    pub(in crate::index) fn contains(&self, demands: Demands<'_>) -> bool {
        let reads = vertex_extents(demands);
        let mut extents = class_extents(demands).into_iter().zip(&self.extents);
        extents.all(|(wanted, held)| wanted <= *held)
            && self
                .filters
                .iter()
                .all(|it| self.spares(it, demands, &reads))
    }

    /// Whether all that the pattern reads in an element that the filter leaves out belongs to a label
    /// in that element which is false.
    fn spares(&self, filter: &Filter, demands: Demands<'_>, reads: &[Extent]) -> bool {
        let tree = demands.tree();
        let synopsis = demands.synopsis;
        let conditions: Vec<_> = tree
            .ids()
            .map(|id| {
                let may_rule_out =
                    !demands.classes.has_document(id) && demands.plan.may_rule_out(id);
                may_rule_out.then(|| Condition::of(demands.of_label(id), demands))
            })
            .collect();
        let is_filtered = |class: usize| {
            let is_sheltered = |above: usize| {
                self.extents[above] == Extent::Whole || filter.classes.binary_search(&above).is_ok()
            };
            !synopsis.ancestors(class).any(is_sheltered) && !self.is_all()
        };
        let mut filtered = filter.classes.iter().copied().filter(|&it| is_filtered(it));
        filtered.all(|class| {
            let within = at_or_below(synopsis, class);
            let mut is_ruled_out = Vec::new();
            tree.ids().all(|id| {
                let is_false = || {
                    let mut above = synopsis.ancestors(class);
                    !above.any(|above| demands.classes.has(id, above))
                        && conditions[id.index()]
                            .as_ref()
                            .is_some_and(|it| it.implies(&filter.condition, &within))
                };
                is_ruled_out
                    .push(is_ruled_out.get(tree[id].parent.index()) == Some(&true) || is_false());
                is_ruled_out[id.index()]
                    || reads[id.index()] == Extent::Nothing
                    || !demands.classes.of(id).any(|it| within[it])
            })
        })
    }

    /// Whether nothing is left out.
    pub(super) fn is_all(&self) -> bool {
        self.extents.last() == Some(&Extent::Whole)
    }

    pub(super) fn save(&self, out: &mut SavedWriter) {
        out.bytes(&self.extents.iter().map(|&it| it as u8).collect::<Vec<_>>());
        out.list(&self.filters, Filter::save);
    }

    pub(super) fn load(input: &mut SavedReader<'_>, synopsis: &Synopsis) -> Option<Selection> {
        let classes = synopsis.paths.len();
        let extents = input.bytes().filter(|it| it.len() == classes + 1)?.iter();
        Some(Selection {
            extents: extents
                .map(|&it| EXTENTS.get(usize::from(it)).copied())
                .collect::<Option<_>>()?,
            filters: input.list(|input| Filter::load(input, classes))?,
        })
    }
}

fn at_or_below(synopsis: &Synopsis, class: usize) -> Vec<bool> {
    let mut within = Vec::<bool>::with_capacity(synopsis.paths.len());
    for (other, path) in synopsis.paths.iter().enumerate() {
        within.push(other == class || path.parent().is_some_and(|parent| within[parent]));
    }
    within
}

/// Text, comments and instructions are kept only in an element that is whole.
fn vertex_extents(demands: Demands<'_>) -> Vec<Extent> {
    let tree = demands.tree();
    let mut extents: Vec<_> = tree.ids().map(|id| demands.extent(id)).collect();
    for id in tree.ids().rev() {
        if tree[id].test.kinds.meets(Kinds::LEAVES) && extents[id.index()] != Extent::Nothing {
            extents[tree[id].parent.index()] = Extent::Whole;
        }
    }
    extents
}

/// The document's comes after those of the classes.
fn class_extents(demands: Demands<'_>) -> Vec<Extent> {
    let paths = &demands.synopsis.paths;
    let mut extents = vec![Extent::Nothing; paths.len() + 1];
    let mut is_all = false;
    for (id, extent) in demands.tree().ids().zip(vertex_extents(demands)) {
        is_all |= extent == Extent::Whole && demands.classes.has_document(id);
        for class in demands.classes.of(id) {
            let own = if paths[class].is_attribute {
                extent.min(Extent::Tags)
            } else {
                extent
            };
            extents[class] = extents[class].max(own);
        }
        for class in demands.read_by_gate(id) {
            extents[class] = extents[class].max(Extent::Tags);
        }
    }
    // The ancestors of a class past the synopsis's limits are not known.
    let mut classes = paths.iter().zip(&extents);
    if is_all || classes.any(|(path, &it)| path.is_folded() && it != Extent::Nothing) {
        return vec![Extent::Whole; extents.len()];
    }
    for (class, path) in paths.iter().enumerate() {
        if path.parent().is_some_and(|it| extents[it] == Extent::Whole) {
            extents[class] = Extent::Whole;
        }
    }
    for (class, path) in paths.iter().enumerate().rev() {
        if let Some(parent) = path.parent() {
            extents[parent] = extents[parent].max(extents[class].min(Extent::Tags));
        }
    }
    extents
}
