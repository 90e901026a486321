//! Writes the views of a file whose synopsis is complete, all in one scan.

use std::io::Read;
use std::ops::Range;

use smallvec::SmallVec;

use super::contents::View;
use super::cutter::{Cutter, Window};
use super::filter_run::FilterRun;
use super::selection::Selection;
use crate::error::{Error, ErrorKind, Result};
use crate::index::demand::Extent;
use crate::index::pages::PageWriter;
use crate::input::scan;
use crate::outline::Synopsis;
use crate::saved::SavedWriter;
use crate::sax::{Handler, Interest, Name, ParserOptions, StartTag, Symbol};

/// An element of which more than this waits for its filter is kept.
const MOST_WAITING: u64 = if cfg!(test) { 300 } else { 8 << 20 };

/// `progress` is told how much has been read.
pub(in crate::index) fn write_views(
    input: impl Read,
    options: &ParserOptions,
    synopsis: &Synopsis,
    wanted: &[(&str, Selection)],
    out: &mut PageWriter<'_>,
    progress: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<Vec<View>> {
    let classes = synopsis.paths.len();
    let mut handler = ViewScan {
        synopsis: synopsis.clone(),
        classes,
        reached: 0,
        window: Window::default(),
        views: wanted
            .iter()
            .map(|(_, it)| ViewWriter::new(it, classes))
            .collect(),
    };
    scan(input, options, &mut handler, |handler, bytes| {
        if handler.synopsis.paths.len() > classes {
            return Err(Error::new(
                ErrorKind::Input,
                "the file changed while it was being indexed",
            ));
        }
        handler
            .views
            .iter_mut()
            .try_for_each(|view| view.flush(out))?;
        progress(bytes)
    })?;
    let window = &handler.window;
    let finish = |(mut writer, (name, selection)): (ViewWriter<'_>, &(&str, Selection))| {
        writer.cutter.keep_to(window.end(), window);
        let bytes = writer.cutter.view.offset;
        let mut page = SavedWriter::new("");
        writer.cutter.finish(out)?.save(&mut page);
        Ok(View {
            name: (*name).into(),
            bytes,
            selection: selection.clone(),
            contents: out.page(&page.finish())?,
        })
    };
    handler.views.into_iter().zip(wanted).map(finish).collect()
}

struct ViewWriter<'a> {
    selection: &'a Selection,
    filters: Vec<FilterRun<'a>>,
    cutter: Cutter,
    /// For each open element, whether its tags are kept.
    open: Vec<bool>,
    /// The depth of the outermost open element that is kept whole.
    whole: Option<usize>,
}

impl<'a> ViewWriter<'a> {
    fn new(selection: &'a Selection, classes: usize) -> Self {
        ViewWriter {
            selection,
            filters: selection
                .filters
                .iter()
                .map(|it| FilterRun::new(it, classes))
                .collect(),
            cutter: Cutter::new(),
            open: Vec::new(),
            whole: selection.is_all().then_some(0),
        }
    }

    /// `classes` are those of the element and of its attributes.
    fn start(&mut self, tag: &StartTag<'_>, classes: &[usize], window: &Window) {
        let span = tag.span();
        let depth = self.open.len() + 1;
        // A top-level element is left out only if it begins no other document than the last.
        let has_prolog = depth == 1
            && (self.cutter.view.offset == 0
                || !window
                    .between(self.cutter.file.offset, span.start)
                    .trim_ascii()
                    .is_empty());
        let least = if has_prolog {
            Extent::Tags
        } else {
            Extent::Nothing
        };
        let extent = self.selection.extents[classes[0]].max(least);
        if has_prolog || self.whole.is_some() {
            self.cutter.keep_to(span.start, window);
        } else if extent != Extent::Nothing {
            self.cutter.drop_to(span.start, window);
        }
        let is_cut_alone = self.whole.is_none() && !has_prolog && !tag.in_entity();
        let mark = (is_cut_alone && extent != Extent::Nothing).then(|| self.cutter.mark());
        let attributes = || tag.attributes().zip(classes[1..].iter().copied());
        for filter in &mut self.filters {
            filter.start(classes[0], depth, mark);
            for (attribute, class) in attributes() {
                if filter.wants(class) {
                    filter.value(class, &attribute.value());
                }
            }
        }
        self.open.push(extent != Extent::Nothing);
        if extent == Extent::Whole {
            self.whole.get_or_insert(depth);
        } else if extent == Extent::Tags && self.whole.is_none() {
            for (attribute, class) in attributes() {
                // Those of `xml` bear on all below them.
                if self.selection.extents[class] == Extent::Nothing
                    && attribute.name().prefix != "xml"
                    && let Some(unwanted) = attribute.span()
                {
                    self.cutter.keep_to(unwanted.start, window);
                    self.cutter.drop_to(unwanted.end, window);
                }
            }
            // For an element of an entity, this keeps the reference.
            self.cutter.keep_to(span.end, window);
        }
    }

    fn end(&mut self, span: Range<u64>, window: &Window) {
        let depth = self.open.len();
        let is_kept = self.open.pop() == Some(true);
        if self.whole.take_if(|it| *it == depth).is_some() {
            self.cutter.keep_to(span.end, window);
        } else if self.whole.is_none() && is_kept {
            self.cutter.drop_to(span.start, window);
            self.cutter.keep_to(span.end, window);
        } else if self.whole.is_none() && depth == 1 {
            self.cutter.drop_to(span.end, window);
        }
        let failed = self.filters.iter_mut().filter_map(|it| it.end(depth));
        if let Some(mark) = failed.last() {
            self.cutter.cut_back(mark);
        }
    }

    /// All before this offset in an open element is settled.
    fn settle(&mut self, offset: u64, window: &Window) {
        match self.whole {
            Some(_) => self.cutter.keep_to(offset, window),
            None if self.open.is_empty() => {}
            None => self.cutter.drop_to(offset, window),
        }
    }

    fn flush(&mut self, out: &mut PageWriter<'_>) -> Result<()> {
        let length = self.cutter.view.offset;
        let mut settled = length;
        for filter in &mut self.filters {
            match filter.mark() {
                Some(mark) if length - mark.offset() > MOST_WAITING => filter.give_up(),
                Some(mark) => settled = settled.min(mark.offset()),
                None => {}
            }
        }
        self.cutter.flush(settled, out)
    }
}

struct ViewScan<'a> {
    synopsis: Synopsis,
    /// How many it had when the selections were made.
    classes: usize,
    window: Window,
    views: Vec<ViewWriter<'a>>,
    /// Where the last start tag or text began.
    reached: u64,
}

impl Handler for ViewScan<'_> {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        self.synopsis.symbol(name)
    }

    fn top_level(&self) -> Interest {
        Interest::Elements
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        let mut classes = SmallVec::<[usize; 16]>::new();
        // A class that is new ends the scan after this chunk.
        let last = self.classes - 1;
        self.synopsis
            .enter(tag, |_, class, _| classes.push(last.min(class as usize)));
        self.reached = tag.span().start;
        for view in &mut self.views {
            view.start(tag, &classes, &self.window);
        }
        Interest::Everything
    }

    fn end(&mut self, span: Range<u64>) {
        self.synopsis.end(span.clone());
        for view in &mut self.views {
            view.end(span.clone(), &self.window);
        }
    }

    fn text(&mut self, piece: &str, span: Range<u64>) {
        self.reached = span.start;
        let filters = self.views.iter_mut().flat_map(|view| &mut view.filters);
        filters.for_each(|filter| filter.text(piece));
    }

    fn comment(&mut self, _: &str, _: Option<Range<u64>>) {}

    fn instruction(&mut self, _: &str, _: &str, _: Option<Range<u64>>) {}

    fn input(&mut self, utf8: &[u8]) {
        let window = &mut self.window;
        self.views
            .iter_mut()
            .for_each(|view| view.settle(self.reached, window));
        let offsets = self.views.iter().map(|view| view.cutter.file.offset);
        let settled = offsets.min().unwrap_or(window.end());
        window.bytes.drain(..(settled - window.from) as usize);
        window.from = settled;
        window.bytes.extend_from_slice(utf8);
    }
}
