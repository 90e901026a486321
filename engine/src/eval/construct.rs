//! Constructors. Those nested in another are built in its tree, not copied there.

use std::borrow::Cow;

use super::control::Content;
use super::join::JoinLoop;
use super::{CONTINUE, Evaluator, Focus, Selection};
use crate::error::{Code, Error, Result};
use crate::memory::Budget;
use crate::plan::algebra::{AttributeConstructor, ConstructedName, Element, Expr, Op};
use crate::serialize::ContentLoop;
use crate::syntax::chars::{is_ncname, is_space, split_braced_name, split_qname};
use crate::xdm::{
    Atomic, AtomicType, Builder, CopyMode, ElementSink, Item, Node, NodeKind, QName, Tree,
    collapse_space, trim, uri,
};

impl Evaluator<'_> {
    /// An empty builder with the query's settings.
    pub(crate) fn builder(&self) -> Builder {
        let copying = CopyMode {
            preserve: self.program.preserve_namespaces,
            inherit: self.program.inherit_namespaces,
        };
        Builder::new(self.program.mode, copying)
    }

    /// Only a text constructor can give nothing.
    #[inline(never)]
    pub(super) fn construct(
        &mut self,
        op: &Op,
        content: Content,
        focus: Option<&Focus>,
    ) -> Result<Option<Node>> {
        let mut out = self
            .state
            .spare_builder
            .take()
            .unwrap_or_else(|| Box::new(self.builder()));
        let mut base_uri = None;
        match op {
            Op::Element(element) => {
                base_uri = self.program.base_uri.clone();
                self.element(element, content, focus, &mut *out)?;
            }
            Op::Document(content) => {
                base_uri = self.program.base_uri.clone();
                out.start_document();
                self.content(content, Content::Held, focus, &mut *out)?;
                out.end();
            }
            Op::Attribute(attribute) => self.attribute(attribute, focus, &mut *out)?,
            Op::Text(content) => {
                let value = self.select(content, focus)?;
                if value.is_empty() {
                    return Ok(None);
                }
                out.leaf(NodeKind::Text, None, &self.spaced(&value)?);
            }
            Op::Comment(content) => {
                let text = self.joined(std::slice::from_ref(content), focus)?;
                if text.contains("--") || text.ends_with('-') {
                    return Err(Error::dynamic(
                        Code::XQDY0072,
                        "a comment cannot hold `--` or end in `-`",
                    ));
                }
                out.leaf(NodeKind::Comment, None, &text);
            }
            Op::Instruction(target, content) => {
                let target = instruction_target(self.name_value(target, focus)?)?;
                let text = self.joined(std::slice::from_ref(content), focus)?;
                if text.contains("?>") {
                    return Err(Error::dynamic(
                        Code::XQDY0026,
                        "a processing instruction cannot hold `?>`",
                    ));
                }
                out.leaf(
                    NodeKind::Instruction,
                    Some(&target),
                    text.trim_start_matches(is_space),
                );
            }
            _ => return Ok(None),
        }
        let node = out.finish(base_uri);
        self.state.used_builder = Some(out);
        Ok(Some(node))
    }

    pub(super) fn element(
        &mut self,
        element: &Element,
        content: Content,
        focus: Option<&Focus>,
        out: &mut impl ElementSink,
    ) -> Result<()> {
        let name = self.node_name(&element.name, NodeKind::Element, focus)?;
        out.start_element(&name, &element.namespaces, element.is_nested);
        for attribute in &element.attributes {
            self.attribute(attribute, focus, out)?;
        }
        for part in &element.content {
            self.content(part, content, focus, out)?;
            out.end_part();
        }
        out.end_element(&name);
        Ok(())
    }

    /// Adds the items of an expression to the node that is being built.
    pub(super) fn content(
        &mut self,
        expr: &Expr,
        content: Content,
        focus: Option<&Focus>,
        out: &mut impl ElementSink,
    ) -> Result<()> {
        let in_place = self.program.copies_exactly();
        self.within(expr, |this| match &expr.op {
            Op::Element(element) if in_place || element.is_nested => this
                .element(element, content, focus, out)
                .and_then(|()| this.fits(out)),
            Op::Sequence(parts) => parts
                .iter()
                .try_for_each(|part| this.content(part, content, focus, out)),
            Op::If(test, then, otherwise) => this.test(test, focus).and_then(|it| {
                this.content(if it { then } else { otherwise }, content, focus, out)
            }),
            Op::Flwor(clauses, result) => {
                let mut turns = out.as_builder().map(|it| ContentLoop::new(it));
                if turns.is_none()
                    && let Some(join) = JoinLoop::of(clauses, result)
                {
                    return this.write_matches(join, focus, out).map(drop);
                }
                let flow = this.tuples(clauses, focus, &mut |this| {
                    this.content(result, content, focus, out)?;
                    this.end_turn(&mut turns, content, out).and(CONTINUE)
                });
                flow.map(drop)
            }
            Op::Path(..) if let Some(nodes) = this.plain_path(expr, focus) => this.add(&nodes, out),
            _ if this.scans(expr) => {
                let mut turns = out.as_builder().map(|it| ContentLoop::new(it));
                let flow = this.each(expr, focus, &mut |this, item| {
                    this.state.cx.budget.check_expanded(&item)?;
                    out.item(&item)?;
                    this.end_turn(&mut turns, content, out).and(CONTINUE)
                });
                flow.map(drop)
            }
            _ => this.select(expr, focus).and_then(|it| this.add(&it, out)),
        })
    }

    #[inline]
    fn add(&self, items: &Selection, out: &mut impl ElementSink) -> Result<()> {
        match items {
            Selection::Nodes(tree, ids) => ids
                .iter()
                .try_for_each(|&id| out.copy(tree, id).and_then(|()| self.fits(out))),
            Selection::Items(items) => items.iter().try_for_each(|item| {
                self.state.cx.budget.check_expanded(item)?;
                out.item(item)?;
                self.fits(out)
            }),
            Selection::Value(value) => {
                out.atomic(value);
                self.fits(out)
            }
        }
    }

    fn end_turn(
        &mut self,
        turns: &mut Option<ContentLoop>,
        content: Content,
        out: &mut impl ElementSink,
    ) -> Result<()> {
        if let (Content::MayOverflow, Some(overflow)) = (content, &mut self.state.overflow)
            && let Some((turns, builder)) = turns.as_mut().zip(out.as_builder())
        {
            overflow.relieve(turns, builder)?;
        }
        self.fits(out)
    }

    pub(super) fn fits(&self, out: &mut impl ElementSink) -> Result<()> {
        // Half of what a tree can address, since the next copy may be as large as any other tree.
        let budget = self.state.cx.budget;
        Budget {
            evaluation: budget.evaluation.min(budget.held + Tree::MAX_BYTES / 2),
            ..budget
        }
        .check(out.memory_used()?)
    }

    fn attribute(
        &mut self,
        attribute: &AttributeConstructor,
        focus: Option<&Focus>,
        out: &mut impl ElementSink,
    ) -> Result<()> {
        let name = self.node_name(&attribute.name, NodeKind::Attribute, focus)?;
        let mut add = |value: &str| match (&*name.prefix, &*name.local) {
            ("xml", "id") => out.attribute(&name, &collapse_space(value)),
            _ => out.attribute(&name, value),
        };
        match &attribute.value[..] {
            [only] => self
                .select(only, focus)
                .and_then(|value| add(&self.spaced(&value)?)),
            parts => add(&self.joined(parts, focus)?),
        }
    }

    /// The atomised items with spaces between them.
    fn spaced<'v>(&self, value: &'v Selection) -> Result<Cow<'v, str>> {
        let mut texts = value
            .scalars()
            .map(|scalar| scalar.to_text(self.program.mode));
        let mut joined = texts.next().unwrap_or_default();
        for text in texts {
            self.state.cx.budget.check(joined.len() + text.len())?;
            joined.to_mut().extend([" ", &text]);
        }
        Ok(joined)
    }

    fn joined(&mut self, parts: &[Expr], focus: Option<&Focus>) -> Result<String> {
        let mut joined = String::new();
        for part in parts {
            let value = self.select(part, focus)?;
            joined += &self.spaced(&value)?;
            self.state.cx.budget.check(joined.len())?;
        }
        Ok(joined)
    }

    /// The one string or name that a computed name must be.
    fn name_value(&mut self, expr: &Expr, focus: Option<&Focus>) -> Result<Atomic> {
        let value = self.eval(expr, focus)?;
        let is_name = |it: &Atomic| {
            matches!(
                it.kind().primitive(),
                AtomicType::String | AtomicType::Untyped | AtomicType::QName
            )
        };
        let name = self
            .rules()
            .single(&value)?
            .map(Item::atomize)
            .filter(is_name);
        name.ok_or_else(|| {
            Error::dynamic(Code::XPTY0004, "a name must be one string or xs:QName")
                .in_query(expr.span.clone())
        })
    }

    #[inline]
    fn node_name<'n>(
        &mut self,
        name: &'n ConstructedName,
        kind: NodeKind,
        focus: Option<&Focus>,
    ) -> Result<Cow<'n, QName>> {
        let (expr, namespaces) = match name {
            ConstructedName::Fixed(name) if &*name.local != "xmlns" => {
                return Ok(Cow::Borrowed(name));
            }
            ConstructedName::Fixed(name) => return allowed(name.clone(), kind),
            ConstructedName::Computed(expr, namespaces) => (expr, namespaces),
        };
        let value = self.name_value(expr, focus)?;
        if let Atomic::QName(name) = value {
            return allowed((*name).clone(), kind);
        }
        let text = value.as_str().unwrap_or_default();
        if let Some((uri, local)) = split_braced_name(trim(text)) {
            return allowed(QName::new("", local, &collapse_space(uri)), kind);
        }
        let name = split_qname(trim(text)).and_then(|(prefix, local)| {
            let bound = namespaces
                .iter()
                .rfind(|it| *it.0 == *prefix && (kind == NodeKind::Element || !prefix.is_empty()));
            let uri = bound.map_or("", |binding| &binding.1);
            (prefix.is_empty() || !uri.is_empty()).then(|| QName::new(prefix, local, uri))
        });
        allowed(
            name.ok_or_else(|| {
                Error::dynamic(
                    Code::XQDY0074,
                    format!("{text:?} is no name, or has an unbound prefix"),
                )
            })?,
            kind,
        )
    }
}

/// The name, unless it is reserved. An attribute in a namespace is given a prefix.
fn allowed<'n>(mut name: QName, kind: NodeKind) -> Result<Cow<'n, QName>> {
    let is_attribute = kind == NodeKind::Attribute;
    if is_attribute && name.prefix.is_empty() && !name.uri.is_empty() {
        name.prefix = if &*name.uri == uri::XML { "xml" } else { "ns1" }.into();
    }
    let declares = &*name.prefix == "xmlns"
        || &*name.uri == uri::XMLNS
        || is_attribute && name.to_string() == "xmlns";
    if declares || (&*name.prefix == "xml") != (&*name.uri == uri::XML) {
        let code = if is_attribute {
            Code::XQDY0044
        } else {
            Code::XQDY0096
        };
        return Err(Error::dynamic(
            code,
            format!("the name `{name}` is reserved"),
        ));
    }
    Ok(Cow::Owned(name))
}

fn instruction_target(value: Atomic) -> Result<QName> {
    let refuse = |code| {
        Err(Error::dynamic(
            code,
            "this cannot be the target of a processing instruction",
        ))
    };
    match value.as_str().map(trim) {
        None => refuse(Code::XPTY0004),
        Some(target) if !is_ncname(target) => refuse(Code::XQDY0041),
        Some(target) if target.eq_ignore_ascii_case("xml") => refuse(Code::XQDY0064),
        Some(target) => Ok(QName::new("", target, "")),
    }
}
