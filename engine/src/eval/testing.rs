//! Runs queries on small documents, for tests.

use std::sync::Arc;

use super::{Environment, Evaluator, Focus, NoGroups, State};
use crate::error::Result;
use crate::eval::load::load;
use crate::memory::Budget;
use crate::mode::Mode;
use crate::plan::algebra::Program;
use crate::plan::normalize::{StaticOptions, compile};
use crate::sax;
use crate::serialize::method::{Method, Parameters, Serializer};
use crate::xdm::{Item, Node, NodeId, NodeKind, Sequence, Tree, TreeOrigin};

/// The document node, as of an input.
pub(crate) fn document(xml: &str, mode: Mode) -> Node {
    let (mut tree, _) = load(
        xml.as_bytes(),
        &sax::ParserOptions {
            mode,
            ..sax::ParserOptions::default()
        },
    )
    .unwrap();
    tree.origin = TreeOrigin::Input;
    Node {
        tree: Arc::new(tree),
        id: NodeId(0),
    }
}

pub(crate) fn program(query: &str, mode: Mode) -> Result<Program> {
    compile(
        query,
        &StaticOptions {
            mode,
            ..StaticOptions::default()
        },
    )
}

pub(crate) fn evaluate(
    program: &Program,
    state: &mut State,
    context: Option<Item>,
) -> Result<Sequence> {
    context
        .iter()
        .for_each(|item| state.set_context(item.clone()));
    Evaluator::new(program, state, &NoGroups).eval(&program.body, context.map(Focus::on).as_ref())
}

/// The items with spaces between them, or the code or else the message of the error.
pub(crate) fn outcome(program: Result<Program>, context: &Node) -> String {
    let shown = program.and_then(|program| {
        let items = evaluate(
            &program,
            &mut State::new(&program, Environment::default()),
            Some(context.clone().into()),
        )?;
        Ok(items
            .iter()
            .map(|item| show(item, program.mode))
            .collect::<Vec<_>>()
            .join(" "))
    });
    shown.unwrap_or_else(|error| error.code().unwrap_or(error.message()).into())
}

/// A node as XML, a value as text.
pub(crate) fn show(item: &Item, mode: Mode) -> String {
    match item {
        Item::Node(node) => xml(&node.tree, node.id, None),
        Item::Atomic(value) => value.to_text(mode).into(),
        Item::Function(_) => {
            let mut parameters = Parameters::default();
            parameters.method = Method::Adaptive;
            let serializer = Serializer {
                parameters: &parameters,
                mode,
                budget: Budget::new(1 << 30),
            };
            serializer.body(std::slice::from_ref(item)).unwrap()
        }
    }
}

pub(crate) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('\r', "&#13;")
}

fn xml(tree: &Tree, node: NodeId, parent: Option<NodeId>) -> String {
    let quoted = |text| {
        escaped(text)
            .replace('"', "&quot;")
            .replace('\n', "&#10;")
            .replace('\t', "&#9;")
    };
    let name = tree.name(node);
    let value = tree.value(node);
    let content = || {
        tree.children(node)
            .map(|child| xml(tree, child, Some(node)))
            .collect::<String>()
    };
    match tree.kind(node) {
        NodeKind::Document | NodeKind::Splice => content(),
        NodeKind::Attribute => format!("{name}=\"{}\"", quoted(value)),
        NodeKind::Text => escaped(value),
        NodeKind::Comment => format!("<!--{value}-->"),
        NodeKind::Instruction => format!("<?{name} {value}?>"),
        NodeKind::Element => {
            let inherited =
                |prefix: &str| parent.map_or("", |parent| tree.lookup(tree.scope(parent), prefix));
            let mut tag = name.to_string();
            if tree.lookup(tree.scope(node), "").is_empty() && !inherited("").is_empty() {
                tag += " xmlns=\"\"";
            }
            for (prefix, uri) in tree
                .namespaces(tree.scope(node))
                .into_iter()
                .filter(|it| inherited(it.0) != &**it.1)
            {
                tag += &format!(
                    " xmlns{}{prefix}=\"{}\"",
                    if prefix.is_empty() { "" } else { ":" },
                    quoted(uri)
                );
            }
            tag.extend(
                tree.attributes(node)
                    .map(|attribute| format!(" {}", xml(tree, attribute, None))),
            );
            if tree.children(node).next().is_none() {
                format!("<{tag}/>")
            } else {
                format!("<{tag}>{}</{name}>", content())
            }
        }
    }
}
