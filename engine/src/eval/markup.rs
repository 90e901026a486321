//! The functions that read XML from a string, or write it to one.

use std::sync::Arc;

use super::Evaluator;
use super::load::load;
use crate::error::{Code, Error, ErrorKind, Result};
use crate::functions::Function;
use crate::sax::{Encoding, ParserOptions};
use crate::serialize::method::{Parameters, Serializer};
use crate::xdm::{
    Atomic, Builder, CopyMode, ElementSink, Node, NodeId, NodeKind, Sequence, Tree, TreeOrigin,
};

impl Evaluator<'_> {
    pub(super) fn call_on_markup(
        &mut self,
        function: Function,
        args: &mut [Sequence],
    ) -> Result<Sequence> {
        let cx = &self.state.cx;
        function.convert_arguments(args, &cx.rules)?;
        let with = |parameters| Serializer {
            parameters,
            mode: self.program.mode,
            budget: cx.budget,
        };
        let text = match (
            function,
            args[0].first().and_then(|it| it.scalar().as_str()),
        ) {
            (Function::Serialize, _) => {
                let parameters =
                    Parameters::given(args.get(1).and_then(|it| it.first()), &cx.rules)?;
                Serializer {
                    parameters: &parameters,
                    mode: self.program.mode,
                    budget: cx.budget,
                }
                .whole(&args[0])?
            }
            (Function::Output, _) => self
                .program
                .output
                .as_deref()
                .map_or(Ok(String::new()), |it| with(it).body(&args[0]))?,
            (_, None) => return Ok(Sequence::new()),
            (Function::ParseXml, Some(text)) => {
                let mut tree = self.parse(text)?;
                tree.set_uri(cx.base_uri.clone());
                return Ok(Sequence::one(Node {
                    tree: Arc::new(tree),
                    id: NodeId(0),
                }));
            }
            (_, Some(text)) => return self.parse_fragment(text).map(Sequence::one),
        };
        Ok(Sequence::one(Atomic::string(&text)))
    }

    fn parse(&self, text: &str) -> Result<Tree> {
        let budget = self.state.cx.budget;
        let options = ParserOptions {
            // The text has been decoded, whatever its declaration says.
            encoding: Some(Encoding::UTF_8),
            recover: false,
            max_memory: budget.evaluation.saturating_sub(budget.held),
            ..self.state.documents.parser_options.clone()
        };
        let (mut tree, notes) =
            load(text.as_bytes(), &options).map_err(|cause| match cause.kind() {
                ErrorKind::Limit => Error::new(
                    ErrorKind::Limit,
                    format!("in the string to parse: {}", cause.message()),
                ),
                _ => malformed(&cause.position().map_or_else(
                    || cause.message().into(),
                    |at| format!("{at}: {}", cause.message()),
                )),
            })?;
        notes.iter().for_each(|note| {
            self.rules()
                .add_note_once(note.in_document("a string that is parsed"))
        });
        tree.origin = TreeOrigin::Constructed;
        let has_element = tree
            .children(NodeId(0))
            .any(|it| tree.kind(it) == NodeKind::Element);
        has_element
            .then_some(tree)
            .ok_or_else(|| malformed("it has no element"))
    }

    fn parse_fragment(&self, text: &str) -> Result<Node> {
        let has_declaration = text
            .strip_prefix("<?xml")
            .is_some_and(|it| it.starts_with([' ', '\t', '\n', '\r']));
        let (declaration, content) = text
            .split_once("?>")
            .filter(|_| has_declaration)
            .unwrap_or(("", text));
        if has_declaration
            && (!declaration.contains("encoding") || declaration.contains("standalone"))
        {
            return Err(malformed(
                "the declaration of a fragment has an encoding, and no `standalone`",
            ));
        }
        let tree = self.parse(&format!("<fragment>{content}</fragment>"))?;
        if tree.children(NodeId(0)).count() > 1 {
            return Err(malformed("it ends an element that it has not begun"));
        }
        let mut out = Builder::new(self.program.mode, CopyMode::ALL);
        out.start_document();
        tree.children(NodeId(1))
            .try_for_each(|child| out.copy(&tree, child))?;
        out.end();
        Ok(out.finish(self.state.cx.base_uri.clone()))
    }
}

fn malformed(why: &str) -> Error {
    Error::dynamic(
        Code::FODC0006,
        format!("the string is not well-formed XML: {why}"),
    )
}
