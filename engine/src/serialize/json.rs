//! JSON for values, and one stable shape for elements.

use rustc_hash::FxHashMap;

use super::cells::Value;
use super::kind::ItemKind;
use crate::error::Result;
use crate::memory::Spool;
use crate::xdm::{NodeId, NodeKind, Tree, trim};

pub(crate) fn write_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("a string can be written to a vector");
}

/// JSON has no NaN and no infinity, so those are `null`.
pub(crate) fn write_value(out: &mut Vec<u8>, value: Value<'_>) {
    match value.utf8 {
        b"NaN" | b"INF" | b"-INF" | b"Infinity" | b"-Infinity" if value.kind.is_number() => {
            out.extend_from_slice(b"null");
        }
        text if value.kind.is_number()
            || matches!(value.kind, ItemKind::True | ItemKind::False) =>
        {
            out.extend_from_slice(text);
        }
        text => write_string(out, &String::from_utf8_lossy(text)),
    }
}

enum Task {
    Object(NodeId),
    /// Opens the array of the children with this one's name.
    Key(NodeId),
    Close(u8),
}

/// An element or a document as an object of `"@name"`, `"#text"` and an array for each child name;
/// else a string.
pub(super) fn write_node(out: &mut Spool, tree: &Tree, node: NodeId) -> Result<()> {
    if !matches!(tree.kind(node), NodeKind::Element | NodeKind::Document) {
        write_string(out.tail(), tree.value(node));
        return Ok(());
    }
    let mut todo = vec![Task::Object(node)];
    let mut last = b'[';
    while let Some(task) = todo.pop() {
        let buffer = out.tail();
        if !matches!(task, Task::Close(_)) && !matches!(last, b'[' | b'{') {
            buffer.push(b',');
        }
        match task {
            Task::Object(element) => write_object(buffer, tree, element, &mut todo),
            Task::Key(child) => {
                write_string(buffer, &tree.name(child).to_string());
                buffer.extend_from_slice(b":[");
            }
            Task::Close(bracket) => buffer.push(bracket),
        }
        last = buffer.last().copied().unwrap_or(last);
        out.spill()?;
    }
    Ok(())
}

/// Writes the attributes and the text, and leaves the children to do.
fn write_object(out: &mut Vec<u8>, tree: &Tree, element: NodeId, todo: &mut Vec<Task>) {
    let mut text = String::new();
    let mut groups = Vec::<Vec<NodeId>>::new();
    let mut numbers = FxHashMap::default();
    for child in tree.children(element) {
        match tree.kind(child) {
            NodeKind::Text => text.push_str(tree.value(child)),
            NodeKind::Element => {
                let name = tree.name(child);
                let number = *numbers
                    .entry((&name.prefix, &name.local))
                    .or_insert(groups.len());
                groups.resize_with(numbers.len(), Vec::new);
                groups[number].push(child);
            }
            _ => {}
        }
    }
    // White space between elements is only layout.
    let has_text = !if groups.is_empty() {
        &text
    } else {
        trim(&text)
    }
    .is_empty();
    let attributes = tree
        .attributes(element)
        .map(|it| (format!("@{}", tree.name(it)), tree.value(it)));
    out.push(b'{');
    for (index, (key, value)) in attributes
        .chain(has_text.then(|| ("#text".into(), &*text)))
        .enumerate()
    {
        out.extend((index > 0).then_some(b','));
        write_string(out, &key);
        out.push(b':');
        write_string(out, value);
    }
    todo.push(Task::Close(b'}'));
    for group in groups.iter().rev() {
        todo.push(Task::Close(b']'));
        todo.extend(group.iter().rev().map(|&child| Task::Object(child)));
        todo.push(Task::Key(group[0]));
    }
}
