//! What lies outside the elements: declarations, DOCTYPEs, and the joints between documents.

use std::sync::Arc;

use super::phase::Phase;
use super::{ScanText, Scanner};
use crate::mode::Mode;
use crate::sax::chars::{BOM, skip_space};
use crate::sax::dtd::{self, Declaration, Dtd};
use crate::sax::encoding::Evidence;
use crate::sax::fault::{CUT_SHORT, DROP_STRICT, Fault, Scan};

impl Scanner {
    /// A fault in strict mode only.
    fn tolerate(&self, at: usize, message: &str) -> Scan<()> {
        match self.options.mode {
            Mode::Lenient => Ok(()),
            Mode::Strict => Err(Fault::new(at, message).help(DROP_STRICT)),
        }
    }

    /// White space and byte-order marks.
    pub(super) fn outside_elements(&mut self, input: ScanText<'_>, at: usize) -> Scan<usize> {
        if input.text[at..].starts_with(BOM)
            && matches!(self.phase, Phase::Start | Phase::Blank | Phase::Body)
        {
            if input.origin.span(at, at).start > 0 {
                self.tolerate(at, "a byte-order mark is allowed only at the start")?;
            }
            if self.evidence == Evidence::Ascii {
                self.evidence = Evidence::Utf8Mark;
            }
            return Ok(at + BOM.len());
        }
        let end = skip_space(input.text, at);
        if end == at {
            let place = if self.phase == Phase::Body {
                "outside any element"
            } else {
                "before the first element"
            };
            return Err(Fault::new(at, format!("there is text {place}"))
                .help("if this is XML, --recover passes over it"));
        }
        if self.phase == Phase::Start {
            self.phase = Phase::Blank;
        }
        Ok(end)
    }

    /// A top-level element starts.
    pub(super) fn enter_body(&mut self, at: usize) -> Scan<()> {
        if self.phase == Phase::Body {
            self.tolerate(at, "a document has only one root element")?;
        }
        self.phase = Phase::Body;
        if self.evidence == Evidence::Utf8Mark {
            self.evidence = Evidence::Ascii;
        }
        Ok(())
    }

    /// Whether a top-level element may start here without [`Scanner::enter_body`].
    pub(super) fn takes_more_roots(&self) -> bool {
        self.phase == Phase::Body
            && self.options.mode == Mode::Lenient
            && self.evidence != Evidence::Utf8Mark
    }

    /// `XMLDecl`
    pub(super) fn declaration(&mut self, input: ScanText<'_>, at: usize) -> Scan<usize> {
        const MISPLACED: &str = "an XML declaration is allowed only at the start of a document";
        match self.phase {
            Phase::Start => {}
            Phase::Blank | Phase::Body => self.tolerate(at, MISPLACED)?,
            Phase::Prolog { .. } | Phase::AfterDoctype => return Err(Fault::new(at, MISPLACED)),
        }
        let declaration = Declaration::of_document(input.text, at, self.options.mode)?;
        self.switch_to = self
            .evidence
            .weigh(declaration.encoding, self.options.mode)
            .map_err(|f| f.moved_to(at))?;
        self.options.control_references = self.always_reads_controls
            || (declaration.is_version_1_1 && self.options.mode == Mode::Lenient);
        self.phase = Phase::Prolog {
            standalone: declaration.standalone,
        };
        self.use_given_dtd();
        Ok(declaration.end)
    }

    /// `doctypedecl`
    pub(super) fn doctype(&mut self, input: ScanText<'_>, at: usize) -> Scan<usize> {
        match self.phase {
            Phase::AfterDoctype => return Err(Fault::new(at, "a document has only one DOCTYPE")),
            Phase::Body => self.tolerate(at, "a DOCTYPE must come before the root element")?,
            _ => {}
        }
        let standalone = self.phase == Phase::Prolog { standalone: true };
        let offset = input.origin.span(at, at).start;
        let dtd = dtd::doctype(
            &input.text[at..],
            standalone,
            &self.options,
            &mut self.allowance,
            offset,
        );
        self.use_dtd(dtd.map_err(|fault| Fault {
            at: at + fault.at,
            ..fault
        })?);
        self.phase = Phase::AfterDoctype;
        Ok(input.text.len())
    }

    pub(super) fn use_given_dtd(&mut self) {
        self.use_dtd(self.options.dtd.as_ref().map(|given| given.declarations()));
    }

    /// No binding may be in force.
    pub(super) fn use_dtd(&mut self, dtd: Option<Arc<Dtd>>) {
        if dtd.as_ref().map(Arc::as_ptr) != self.dtd.as_ref().map(Arc::as_ptr) {
            let affects_attributes = dtd.as_ref().is_some_and(|dtd| dtd.affects_attributes());
            self.has_had_attribute_lists |= affects_attributes;
            self.namespaces.restart(!affects_attributes);
            self.dtd = dtd;
        }
    }

    pub(super) fn check_last_document(&self) -> Scan<()> {
        match self.phase {
            Phase::Body => Ok(()),
            Phase::Start | Phase::Blank => self.tolerate(0, "the input is empty"),
            Phase::Prolog { .. } | Phase::AfterDoctype => {
                Err(Fault::new(0, "the input ends before the root element").help(CUT_SHORT))
            }
        }
    }
}
