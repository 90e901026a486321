//! Window clauses. They take their items one at a time, and hold only those of the open windows.

use std::collections::VecDeque;

use super::{CONTINUE, Each, Evaluator, Focus, LoopResult};
use crate::error::Result;
use crate::plan::algebra::{Window, WindowCondition};
use crate::xdm::{Atomic, Item, Sequence};

/// An item with its position and its neighbours.
#[derive(Clone)]
struct Boundary {
    item: Item,
    position: usize,
    previous: Option<Item>,
    next: Option<Item>,
}

struct Pending {
    start: Boundary,
    /// A sliding window that has ended waits for those that began before it.
    end: Option<Boundary>,
}

#[derive(Default)]
pub(super) struct Windows {
    /// The last item that has been tested, and the one that waits for its successor.
    latest: Option<Boundary>,
    waiting: Option<Item>,
    pending: VecDeque<Pending>,
    /// From the start of the first pending window on.
    items: VecDeque<Item>,
    bytes: usize,
}

/// A node shares its tree, so this is what it would take alone.
fn weight(item: &Item) -> usize {
    let nodes = item.as_node().map_or(0, |it| {
        (it.tree.end(it.id).0 - it.id.0) as usize * 64 + it.value().len()
    });
    size_of::<Item>() + nodes + item.as_atomic().map_or(0, Atomic::heap_bytes)
}

impl<'a> Evaluator<'a> {
    /// Calls back for each window that the item completes.
    pub(super) fn add_to_windows(
        &mut self,
        window: &Window,
        all: &mut Windows,
        item: Item,
        focus: Option<&Focus>,
        each: Each<'_, 'a>,
    ) -> LoopResult {
        let mut conditions = std::iter::once(&window.start).chain(&window.end);
        if conditions.all(|it| it.vars[3].is_none()) {
            return self.advance(window, all, item, None, focus, each);
        }
        match all.waiting.replace(item.clone()) {
            Some(earlier) => self.advance(window, all, earlier, Some(item), focus, each),
            None => CONTINUE,
        }
    }

    /// The source has ended.
    pub(super) fn close_windows(
        &mut self,
        window: &Window,
        all: &mut Windows,
        focus: Option<&Focus>,
        each: Each<'_, 'a>,
    ) -> LoopResult {
        if let Some(last) = all.waiting.take()
            && let flow = self.advance(window, all, last, None, focus, each)?
            && flow.is_break()
        {
            return Ok(flow);
        }
        if window.needs_end {
            all.pending.retain(|it| it.end.is_some());
        }
        all.pending
            .iter_mut()
            .for_each(|it| it.end = it.end.take().or_else(|| all.latest.clone()));
        self.deliver_windows(window, all, each)
    }

    fn advance(
        &mut self,
        window: &Window,
        all: &mut Windows,
        item: Item,
        next: Option<Item>,
        focus: Option<&Focus>,
        each: Each<'_, 'a>,
    ) -> LoopResult {
        let before = all.latest.take();
        let here = Boundary {
            item,
            position: before.as_ref().map_or(1, |it| it.position + 1),
            previous: before.as_ref().map(|it| it.item.clone()),
            next,
        };
        let may_start = window.is_sliding || window.end.is_none() || all.pending.is_empty();
        if may_start && self.holds_at(&window.start, &here, focus)? {
            if let (None, Some(open)) = (&window.end, all.pending.back_mut()) {
                open.end = before;
            }
            all.pending.push_back(Pending {
                start: here.clone(),
                end: None,
            });
        }
        if !all.pending.is_empty() {
            all.bytes += weight(&here.item);
            all.items.push_back(here.item.clone());
            self.within(&window.source, |this| this.state.cx.budget.check(all.bytes))?;
        }
        if let Some(end) = &window.end {
            for open in all.pending.iter_mut().filter(|it| it.end.is_none()) {
                self.bind_boundary(&window.start, &open.start);
                open.end = self.holds_at(end, &here, focus)?.then(|| here.clone());
            }
        }
        all.latest = Some(here);
        self.deliver_windows(window, all, each)
    }

    fn deliver_windows(
        &mut self,
        window: &Window,
        all: &mut Windows,
        each: Each<'_, 'a>,
    ) -> LoopResult {
        let after = all.latest.as_ref().map_or(1, |it| it.position + 1);
        while let Some(Pending {
            start,
            end: Some(end),
        }) = all.pending.pop_front_if(|it| it.end.is_some())
        {
            let first = after - all.items.len();
            let items = all
                .items
                .range(start.position - first..=end.position - first);
            self.state.bind(window.var, items.cloned().collect());
            self.bind_boundary(&window.start, &start);
            window
                .end
                .iter()
                .for_each(|it| self.bind_boundary(it, &end));
            let kept = all.pending.front().map_or(after, |it| it.start.position);
            all.bytes -= all
                .items
                .drain(..kept - first)
                .map(|it| weight(&it))
                .sum::<usize>();
            let flow = each(self)?;
            if flow.is_break() {
                return Ok(flow);
            }
        }
        CONTINUE
    }

    fn holds_at(
        &mut self,
        condition: &WindowCondition,
        at: &Boundary,
        focus: Option<&Focus>,
    ) -> Result<bool> {
        self.bind_boundary(condition, at);
        self.test(&condition.test, focus)
    }

    fn bind_boundary(&mut self, condition: &WindowCondition, at: &Boundary) {
        let position = Atomic::Integer(at.position as i64).into();
        let values = [
            Some(&at.item),
            Some(&position),
            at.previous.as_ref(),
            at.next.as_ref(),
        ];
        for (var, value) in condition.vars.into_iter().zip(values) {
            var.into_iter()
                .for_each(|var| self.state.bind(var, Sequence::from(value.cloned())));
        }
    }
}
