//! Where in a document the scanner is, as far as the prolog goes.

/// How far the current document has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// At most a byte-order mark has been read.
    Start,
    /// White space too.
    Blank,
    /// A declaration, comment or instruction has been read.
    Prolog {
        standalone: bool,
    },
    AfterDoctype,
    /// The first element has started.
    Body,
}

impl Phase {
    /// A comment or instruction goes by.
    pub fn pass_misc(&mut self) {
        if matches!(self, Phase::Start | Phase::Blank) {
            *self = Phase::Prolog { standalone: false };
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SectionKind {
    Comment,
    Cdata,
    /// An instruction, in the white space after its target.
    Target,
    Instruction,
}

#[derive(Clone, Copy)]
pub(super) struct Section {
    pub kind: SectionKind,
    /// Its offset in the stream.
    pub start: u64,
}

impl Section {
    pub fn subject(self) -> &'static str {
        match self.kind {
            SectionKind::Comment => "a comment",
            SectionKind::Cdata => "a CDATA section",
            SectionKind::Target | SectionKind::Instruction => "a processing instruction",
        }
    }
}
