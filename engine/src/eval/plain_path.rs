//! Child and attribute steps with no predicates, from one node. Most paths in a record are such, and
//! a walk in depth finds their nodes in document order.

use std::borrow::Cow;
use std::sync::Arc;

use super::selection::Ids;
use super::{Evaluator, Focus, Selection};
use crate::error::Result;
use crate::plan::algebra::{Expr, Op};
use crate::xdm::{Item, NameTest, NodeId, NodeKind, Sequence, Tree};

const MOST_STEPS: usize = 6;

/// The value of an entry of a map that is not built.
pub(crate) enum EntryValue<'f> {
    Nodes(Cow<'f, Arc<Tree>>, Ids),
    Items(Sequence),
}

impl Evaluator<'_> {
    #[inline]
    pub(crate) fn entry_value<'f>(
        &mut self,
        value: &'f Expr,
        focus: Option<&'f Focus>,
    ) -> Result<EntryValue<'f>> {
        match self.plain_path(value, focus) {
            Some(Selection::Nodes(tree, nodes)) => Ok(EntryValue::Nodes(tree, nodes)),
            _ => self.eval(value, focus).map(EntryValue::Items),
        }
    }

    /// `None` if the path is of another kind.
    #[inline]
    pub(super) fn plain_path<'f>(
        &self,
        mut path: &'f Expr,
        focus: Option<&'f Focus>,
    ) -> Option<Selection<'f>> {
        let mut steps = [(NodeKind::Element, &NameTest::Any); MOST_STEPS];
        let mut first = MOST_STEPS;
        let mut add = |step: &'f Expr| {
            first = first.checked_sub(1)?;
            steps[first] = step.as_plain_step()?;
            Some(())
        };
        while let Op::Path(left, right) = &path.op {
            add(right)?;
            path = left;
        }
        let (tree, start) = match &path.op {
            Op::Var(var) => {
                let slot = &self.state.slots[var.0 as usize];
                match &**self.state.value(*var) {
                    [Item::Node(node)] if slot.stamp != 0 && slot.unloaded.is_none() => {
                        (Cow::Owned(node.tree.clone()), node.id)
                    }
                    _ => return None,
                }
            }
            other => {
                if !matches!(other, Op::ContextItem) {
                    add(path)?;
                }
                let node = focus?.item.as_node()?;
                (Cow::Borrowed(&node.tree), node.id)
            }
        };
        let steps = Some(&steps[first..]).filter(|it| !it.is_empty())?;
        let mut found = Ids::new();
        walk(&tree, start, steps, &mut found);
        Some(Selection::Nodes(tree, found))
    }
}

/// Takes the first of the steps from `node`, and the later ones from each node that it gives.
fn walk(tree: &Tree, node: NodeId, steps: &[(NodeKind, &NameTest)], found: &mut Ids) {
    let [(kind, name), later @ ..] = steps else {
        return;
    };
    let length = name.local().map(|local| local.len());
    for (id, its_kind, its_name) in tree.attributes_and_children(node) {
        if its_kind != *kind {
            if *kind == NodeKind::Attribute {
                return;
            }
            continue;
        }
        // Most other names have another length.
        let its_name = tree.name_of(its_name);
        if length.is_some_and(|length| length != its_name.local.len()) || !its_name.passes(name) {
            continue;
        }
        match later {
            [] => found.push(id),
            _ => walk(tree, id, later, found),
        }
    }
}
