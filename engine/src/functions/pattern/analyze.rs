//! `analyze-string`.

use std::ops::Range;

use super::compiled::CompiledRegex;
use super::linear::Captures;
use crate::error::Result;
use crate::functions::CallContext;
use crate::xdm::{Builder, CopyMode, ElementSink, QName, Sequence, uri};

struct Analysis<'a> {
    out: Builder,
    text: &'a str,
    /// See [`Translated::parents`](super::translate::Translated::parents).
    parents: &'a [usize],
}

pub(super) fn call(
    pattern: &CompiledRegex,
    text: &str,
    parents: &[usize],
    cx: &CallContext,
) -> Result<Sequence> {
    let out = Builder::new(cx.rules.mode, CopyMode::ALL);
    let mut analysis = Analysis { out, text, parents };
    analysis.start("analyze-string-result");
    let last = pattern.split(text, true, |before, groups| {
        analysis.non_match(before);
        analysis.start("match");
        analysis.content(0, groups(0).unwrap_or_default(), groups)?;
        cx.budget.check(analysis.out.bytes())
    })?;
    analysis.non_match(last);
    analysis.out.end();
    Ok(Sequence::one(analysis.out.finish(cx.base_uri.clone())))
}

impl Analysis<'_> {
    fn start(&mut self, name: &str) {
        self.out
            .start_element(&QName::new("", name, uri::FUNCTIONS), &[], true);
    }

    fn non_match(&mut self, text: &str) {
        if !text.is_empty() {
            self.start("non-match");
            self.out.text(text);
            self.out.end();
        }
    }

    /// Writes the text of a group with the groups in it, and ends its element.
    fn content(&mut self, group: usize, mut rest: Range<usize>, groups: Captures) -> Result<()> {
        let inner = (1..=self.parents.len()).filter(|it| self.parents[it - 1] == group);
        let mut inner: Vec<_> = inner.filter_map(|it| Some((it, groups(it)?))).collect();
        inner.sort_by_key(|(_, range)| (range.start, range.end));
        for (number, range) in inner {
            // A group in a loop may be left from an earlier turn.
            if range.start >= rest.start && range.end <= rest.end {
                self.out.text(&self.text[rest.start..range.start]);
                rest.start = range.end;
                self.start("group");
                self.out
                    .attribute(&QName::new("", "nr", ""), &number.to_string())?;
                self.content(number, range, groups)?;
            }
        }
        self.out.text(&self.text[rest]);
        self.out.end();
        Ok(())
    }
}
