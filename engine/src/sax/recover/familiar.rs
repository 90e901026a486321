//! Passes on clean records in bulk.
//!
//! A name is *familiar* once 255 good siblings have had it. A good record of such a name changes
//! nothing that recovery knows, so it need not be read token by token: the checker takes a whole
//! stretch, and all up to the end of the last such record goes on.

use std::ops::Range;
use std::sync::LazyLock;

use memchr::memmem::Finder;
use rustc_hash::FxHashMap;

use super::Recovery;
use super::bulk::{LONGEST, Rest, SHORTEST};
use super::checker::{Downstream, name_in, symbol_of};
use super::stray::ends_in_text;
use super::token::{NameHash, name_id};
use crate::error::Result;
use crate::sax::scanner::Scanner;
use crate::sax::simd::{Job, Kernel, Level, WIDE};
use crate::sax::survey::{Stop, Stretch, survey};
use crate::sax::{Advance, Children, Handler, Interest, Name, StartTag, Symbol};

impl Recovery {
    pub(super) fn is_familiar(&self, name: NameHash) -> bool {
        self.good_siblings(name) == u8::MAX
    }

    fn is_between_records(&self) -> bool {
        self.parent().has_familiar && self.is_at_rest()
    }

    pub(super) fn is_at_rest(&self) -> bool {
        let scanner = &self.checker.scanner;
        self.held.tag.is_none()
            && self.cursor == self.checker.buffer.start.offset
            && self.doubtful.is_none()
            && self.unclosed.is_empty()
            && !self.is_declared
            && !self.restart.is_pending()
            && self.restart.at.is_none_or(|at| at < self.cursor)
            && scanner.is_between_tokens()
            && !scanner.is_in_prolog()
    }

    /// Whether all input has been passed on or over, and a record may come next.
    pub(in crate::sax) fn is_idle(&self) -> bool {
        self.cursor == self.checker.buffer.end() && self.is_between_records()
    }

    pub(in crate::sax) fn is_familiar_with(&self, children: &Children) -> bool {
        let mut names = children.names();
        children.longest() <= self.longest_familiar() as u64
            && names.all(|name| self.is_familiar(name_id(name.as_bytes())))
    }

    /// Accounts for familiar records that the real scanner has been advanced by.
    pub(in crate::sax) fn advance(&mut self, by: &Advance, scanner: &Scanner) {
        let buffer = &mut self.checker.buffer;
        buffer.restart_at(by.after(buffer.start));
        self.cursor = buffer.start.offset;
        self.checker.scanner.catch_up(scanner);
    }

    /// No record that is passed on in bulk may be large enough for a guess at what it is.
    fn longest_familiar(&self) -> usize {
        LONGEST.min(self.max_memory as usize / 128)
    }

    pub(super) fn pass_familiar<H: Handler>(
        &mut self,
        has_ended: bool,
        out: &mut Downstream<'_, H>,
    ) -> Result<Rest> {
        let longest = self.longest_familiar();
        while let Some(level) = self.bulk.level
            && self.cursor >= self.bulk.from
            && self.is_between_records()
        {
            let start = self.cursor;
            let end = self.checker.buffer.end();
            let reach = self.bulk.reach.min(longest);
            let tried = (end - start).min(reach as u64);
            let obstacle = self.pass_stretch(level, start + tried, out)?;
            let left = end - self.cursor;
            self.bulk.reach = if obstacle.is_some() {
                SHORTEST
            } else {
                LONGEST.min(2 * reach)
            };
            if let Some(obstacle) = obstacle {
                self.bulk.from = obstacle + 1;
            } else if start + tried == end {
                // What comes in many small parts would be checked again for each.
                let is_new = end - std::mem::replace(&mut self.bulk.tried, end) >= left / 4;
                if is_new && !has_ended && self.bulk.has_open_record {
                    return Ok(Rest::Unfinished);
                }
                self.bulk.from = end.max(self.cursor + 1);
            } else if self.cursor == start && reach == longest {
                self.bulk.from = start + tried + 1;
            }
        }
        Ok(Rest::Other)
    }

    /// Passes on the records before `end`. Gives the offset of what stands in the way of more.
    fn pass_stretch<H: Handler>(
        &mut self,
        level: Level,
        end: u64,
        out: &mut Downstream<'_, H>,
    ) -> Result<Option<u64>> {
        let parent = self.containers.last().unwrap_or(&self.document);
        let checker = &mut self.checker;
        let start = checker.buffer.start;
        let bytes = checker.buffer.head(end);
        let unsuspected = &bytes[..first_suspect(bytes, self.containers.is_empty())];
        let (stretch, stop) = survey(level, unsuspected, &mut self.bulk.marks);
        let text = stretch.text;
        let is_whole = text.len() == bytes.len()
            || stop == Stop::Unfinished && unsuspected.len() == bytes.len();
        let base = checker.scanner.position().offset;
        let mut records = Records {
            names: &parent.children,
            is_open: false,
            has_left: false,
            end: base,
            obstacle: None,
        };
        let fault = checker.scanner.try_out(stretch, out.scanner, &mut records);
        let obstacle = records.obstacle.or(fault).map(|at| at - base);
        self.bulk.has_open_record = records.is_open;
        let good = &text[..(records.end - base) as usize];
        let obstacle = obstacle.or((!is_whole).then_some(text.len() as u64));
        if records.has_left {
            checker.scanner.take_state_of(out.scanner);
        }
        if !good.is_empty() {
            let lines = stretch.lines - crate::error::count_lines(&text[good.len()..]);
            let ascii = stretch.ascii;
            self.bulk.marks.end_at(good.len());
            out.pass_on(
                Stretch {
                    text: good,
                    lines,
                    ascii,
                    marks: Some(&self.bulk.marks),
                },
                start.line,
            )?;
            checker.scanner.catch_up(out.scanner);
            checker.buffer.start = start.after_counted(good.as_bytes(), lines, ascii);
            self.cursor = checker.buffer.start.offset;
        }
        Ok(obstacle.map(|at| start.offset + at))
    }
}

/// Whether well-formed records would be read as that, and leave no doubt about the next.
pub(in crate::sax) fn is_unsuspected(records: &[u8], is_top_level: bool) -> bool {
    first_suspect(records, is_top_level) == records.len() && !ends_in_text(records)
}

/// The first markup that may be taken for a cut although it is well-formed, or that begins another
/// document.
fn first_suspect(bytes: &[u8], is_top_level: bool) -> usize {
    let plain = Level::chosen().run_wide(OnlyTags(bytes));
    plain + search_for_suspect(&bytes[plain..], is_top_level)
}

/// Gives a length up to which there is no `<!` or `<?`.
struct OnlyTags<'a>(&'a [u8]);

impl Job for OnlyTags<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<N: Kernel, K: Kernel>(self, _: N, k: K) -> usize {
        let mut at = 0;
        while let Some(block) = self.0[at..].first_chunk::<{ WIDE + 1 }>()
            && !k.any(k.or(k.has(block, 0, b"<!"), k.has(block, 0, b"<?")))
        {
            at += WIDE;
        }
        at
    }
}

fn search_for_suspect(bytes: &[u8], is_top_level: bool) -> usize {
    static FINDERS: LazyLock<[Finder<'_>; 4]> =
        LazyLock::new(|| ["<?xml", "<!DOCTYPE", "<![CDATA[", "]]>"].map(Finder::new));
    let [declaration, doctype, opener, closer] = &*FINDERS;
    let mut end = declaration.find(bytes).unwrap_or(bytes.len());
    if is_top_level {
        end = doctype.find(&bytes[..end]).unwrap_or(end);
    }
    let mut open = None;
    for at in opener.find_iter(&bytes[..end]) {
        if open
            .replace(at)
            .is_some_and(|earlier| closer.find(&bytes[earlier..at]).is_none())
        {
            return at;
        }
    }
    end
}

/// Finds where the familiar records at the start of a stretch end.
struct Records<'a> {
    names: &'a FxHashMap<NameHash, u8>,
    is_open: bool,
    /// Whether the container has ended.
    has_left: bool,
    end: u64,
    /// Where the first other element starts, or the container ends.
    obstacle: Option<u64>,
}

impl Handler for Records<'_> {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        symbol_of(name)
    }

    fn top_level(&self) -> Interest {
        Interest::Elements
    }

    #[inline(always)]
    fn ignores_leaf(&self, _: Symbol) -> bool {
        self.is_open
    }

    #[inline(always)]
    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        if self.is_open || self.obstacle.is_some() {
            return Interest::Skip;
        }
        self.is_open = !tag.in_entity() && self.names.get(&name_in(tag.symbol())) == Some(&u8::MAX);
        if self.is_open {
            return Interest::Elements;
        }
        self.obstacle = Some(tag.span().start);
        Interest::Skip
    }

    #[inline(always)]
    fn end(&mut self, span: Range<u64>) {
        match std::mem::take(&mut self.is_open) {
            true => self.end = span.end,
            false => {
                self.has_left = true;
                self.obstacle.get_or_insert(span.start);
            }
        }
    }

    fn text(&mut self, _: &str, _: Range<u64>) {}

    fn comment(&mut self, _: &str, _: Option<Range<u64>>) {}

    fn instruction(&mut self, _: &str, _: &str, _: Option<Range<u64>>) {}
}
