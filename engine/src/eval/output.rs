//! The items of an expression that are only written out, one by one. An element among them need
//! not be built.

use super::control::Content;
use super::path::not_from_nodes;
use super::{CONTINUE, Evaluator, Focus, LoopResult, until_break};
use crate::error::Result;
use crate::memory::Spool;
use crate::plan::algebra::{Element, Expr, Op};
use crate::serialize::{ElementBuffers, Overflow, Renderer, Splice, Spliced, no_splice};
use crate::xdm::{Item, Locations};

pub(crate) enum Output<'e> {
    Item(Item),
    /// For [`Evaluator::write_element`].
    Element(Constructor<'e>),
}

/// An element constructor that has not been evaluated.
pub(crate) struct Constructor<'e> {
    expr: &'e Expr,
    element: &'e Element,
    focus: Option<&'e Focus>,
}

/// How constructed elements are handed over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Elements {
    /// As items, whose content may overflow.
    Built,
    Written,
}

/// Whether [`Evaluator::each_output`] can come to a constructor.
fn has_constructor(expr: &Expr) -> bool {
    match &expr.op {
        Op::Element(_) => true,
        Op::Flwor(_, result) | Op::Map(_, result) => has_constructor(result),
        Op::Path(_, right) => matches!(right.op, Op::Element(_)),
        Op::Sequence(parts) => parts.iter().any(has_constructor),
        Op::If(_, then, otherwise) => has_constructor(then) || has_constructor(otherwise),
        _ => false,
    }
}

impl<'a> Evaluator<'a> {
    /// The cheaper way, of those that serve the renderer.
    #[inline]
    pub(crate) fn elements_for(&self, renderer: &Renderer) -> Elements {
        match self.program.copies_exactly() && renderer.writes_only_markup() {
            true => Elements::Written,
            false => Elements::Built,
        }
    }

    /// Like [`Evaluator::each`].
    pub(crate) fn each_output(
        &mut self,
        expr: &Expr,
        focus: Option<&Focus>,
        elements: Elements,
        take: &mut dyn FnMut(&mut Self, Output<'_>) -> LoopResult,
    ) -> LoopResult {
        self.guarded(|this| match &expr.op {
            Op::Flwor(clauses, result) => this.tuples(clauses, focus, &mut |this| {
                this.each_output(result, focus, elements, take)
            }),
            Op::Sequence(parts) => {
                until_break(parts, |part| this.each_output(part, focus, elements, take))
            }
            Op::If(test, then, otherwise) => {
                let branch = if this.test(test, focus)? {
                    then
                } else {
                    otherwise
                };
                this.each_output(branch, focus, elements, take)
            }
            Op::Map(input, each) | Op::Path(input, each)
                if elements == Elements::Written && has_constructor(expr) && !this.scans(input) =>
            {
                let all = this.select(input, focus)?;
                if matches!(expr.op, Op::Path(..)) && !all.is_nodes() {
                    return this.within(expr, |_| Err(not_from_nodes()));
                }
                until_break(0..all.len(), |index| {
                    let inner = Focus {
                        item: all.item(index),
                        position: index + 1,
                        size: all.len(),
                    };
                    this.each_output(each, Some(&inner), elements, take)
                })
            }
            Op::Element(element) if elements == Elements::Written => take(
                this,
                Output::Element(Constructor {
                    expr,
                    element,
                    focus,
                }),
            ),
            Op::Element(_) => {
                let element = this.within(expr, |this| {
                    this.construct(&expr.op, Content::MayOverflow, focus)
                })?;
                until_break(element, |element| take(this, Output::Item(element.into())))
            }
            _ => this.each(expr, focus, &mut |this, item| {
                take(this, Output::Item(item))
            }),
        })
    }

    /// Appends the element's frame.
    pub(crate) fn write_element(
        &mut self,
        it: &Constructor<'_>,
        renderer: &Renderer,
        out: &mut Spool,
        splice: Splice<'_>,
    ) -> Result<()> {
        let spare = self.state.element_buffers.take();
        let mut buffers = spare.unwrap_or_else(|| ElementBuffers::new(self.program.mode).into());
        renderer.element(out, splice, &mut buffers, |writer| {
            self.within(it.expr, |this| {
                this.element(it.element, Content::Held, it.focus, writer)
            })
        })?;
        self.state.element_buffers = Some(buffers);
        Ok(())
    }

    /// Appends a frame for each item of a record's result, and says how many there are.
    /// `locations` are those of the input's tree.
    pub(crate) fn render(
        &mut self,
        result: &Expr,
        focus: &Focus,
        (renderer, locations): (&Renderer, &Locations),
        spliced: Spliced,
        out: &mut Spool,
    ) -> Result<u64> {
        let write = |out: &mut Spool, item: &Item| {
            renderer.item(out, item, spliced, locations, &[], &mut no_splice)
        };
        let elements = self.elements_for(renderer);
        if elements == Elements::Built || spliced == Spliced::Children || !has_constructor(result) {
            let items = self.eval(result, Some(focus))?;
            items.iter().try_for_each(|item| write(out, item))?;
            let count = items.len() as u64;
            self.state.reuse(items);
            return Ok(count);
        }
        let mut count = 0;
        _ = self.within(result, |this| {
            this.each_output(result, Some(focus), elements, &mut |this, output| {
                count += 1;
                match output {
                    Output::Item(item) => write(out, &item)?,
                    Output::Element(it) => {
                        this.write_element(&it, renderer, out, &mut no_splice)?
                    }
                }
                this.state.cx.budget.check(out.unspillable()).and(CONTINUE)
            })
        })?;
        Ok(count)
    }

    pub(crate) fn overflow(&mut self) -> Option<&mut Overflow> {
        self.state.overflow.as_mut()
    }
}
