//! Lets a second handler read each record in the scan that selects it.

use std::ops::Range;

use super::projector::Projector;
use crate::error::{Note, Result};
use crate::run::listener::{RecordHandler, RecordListener};
use crate::sax::{Content, Handler, Interest, Name, Source, StartTag, Symbol};
use crate::serialize::Attachments;

pub(in crate::run) struct Listening {
    listener: Box<dyn RecordListener>,
    record: OpenRecord,
}

/// A record inside another is not heard, and neither is one from an entity.
#[derive(Default)]
struct OpenRecord {
    /// For it and each open element in it.
    interests: Vec<Interests>,
    /// Where it starts; `None` if the handler has given it up.
    start: Option<u64>,
}

/// What is wanted of an element's content.
#[derive(Clone, Copy)]
struct Interests {
    /// By the projector, and by the handler.
    own: Interest,
    other: Interest,
    /// The handler's [`RecordHandler::ignored_leaves`] at its start tag.
    ignored: u128,
}

impl Listening {
    pub(in crate::run) fn new(listener: Box<dyn RecordListener>) -> Listening {
        Listening {
            listener,
            record: OpenRecord::default(),
        }
    }

    pub(in crate::run) fn is_between_records(&self) -> bool {
        self.record.interests.is_empty()
    }

    /// Scans a piece, or without one ends the input.
    pub(in crate::run) fn scan(
        &mut self,
        source: &mut Source,
        piece: Option<&[u8]>,
        projector: &mut Projector,
        attachments: &mut Attachments,
    ) -> Result<()> {
        let record = &mut self.record;
        self.listener.lend(&mut |handler| {
            if !handler.can_resume() {
                record.start = None;
                record
                    .interests
                    .iter_mut()
                    .for_each(|it| it.other = Interest::Skip);
            }
            let both = &mut Both {
                projector,
                handler,
                record,
                attachments,
            };
            match piece {
                Some(piece) => source.feed(piece, both),
                None => source.finish(both),
            }
        })
    }
}

struct Both<'a> {
    projector: &'a mut Projector,
    handler: &'a mut dyn RecordHandler,
    record: &'a mut OpenRecord,
    attachments: &'a mut Attachments,
}

impl Both<'_> {
    /// Outside a record, only what the projector wants comes.
    #[inline(always)]
    fn interests(&self) -> Interests {
        let innermost = self.record.interests.last().copied();
        innermost.unwrap_or(Interests {
            own: Interest::Everything,
            other: Interest::Skip,
            ignored: 0,
        })
    }

    #[inline]
    fn after_element(&mut self) {
        if let Some(start) = self
            .record
            .start
            .take_if(|_| self.record.interests.is_empty())
        {
            self.attachments
                .add(start, |out| self.handler.end_record(out));
        }
    }
}

impl Handler for Both<'_> {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        self.projector.symbol(name)
    }

    fn top_level(&self) -> Interest {
        self.projector.top_level()
    }

    #[inline(always)]
    fn ignores_leaf(&self, element: Symbol) -> bool {
        let Interests {
            own,
            other,
            ignored,
        } = self.interests();
        (own == Interest::Skip || self.projector.ignores_leaf(element))
            && (other == Interest::Skip || ignored.unbounded_shr(element.name) & 1 != 0)
    }

    #[inline(never)]
    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        let Interests {
            mut own, mut other, ..
        } = self.interests();
        let candidates = self.projector.projection.copier.candidates();
        if own != Interest::Skip {
            own = self.projector.start(tag);
        }
        if self.record.interests.is_empty() {
            if self.projector.projection.copier.candidates() == candidates || tag.in_entity() {
                return own;
            }
            self.record.start = Some(tag.span().start);
            self.handler.begin_record();
            other = Interest::Elements;
        }
        if other != Interest::Skip {
            other = self.handler.start(tag);
        }
        match own.max(other) {
            Interest::Skip => self.after_element(),
            _ => {
                let ignored = match other {
                    Interest::Elements => self.handler.ignored_leaves(),
                    _ => 0,
                };
                self.record.interests.push(Interests {
                    own,
                    other,
                    ignored,
                });
            }
        }
        own.max(other)
    }

    #[inline(never)]
    fn end(&mut self, span: Range<u64>) {
        let Interests { own, other, .. } = self.interests();
        self.record.interests.pop();
        if own != Interest::Skip {
            self.projector.end(span.clone());
        }
        if other != Interest::Skip {
            self.handler.end(span);
        }
        self.after_element();
    }

    #[inline(never)]
    fn text(&mut self, piece: &str, span: Range<u64>) {
        let Interests { own, other, .. } = self.interests();
        if own == Interest::Everything {
            self.projector.text(piece, span.clone());
        }
        if other == Interest::Everything {
            self.handler.text(piece, span);
        }
    }

    fn comment(&mut self, piece: &str, last: Option<Range<u64>>) {
        let Interests { own, other, .. } = self.interests();
        if own == Interest::Everything {
            self.projector.comment(piece, last.clone());
        }
        if other == Interest::Everything {
            self.handler.comment(piece, last);
        }
    }

    fn instruction(&mut self, target: &str, piece: &str, last: Option<Range<u64>>) {
        let Interests { own, other, .. } = self.interests();
        if own == Interest::Everything {
            self.projector.instruction(target, piece, last.clone());
        }
        if other == Interest::Everything {
            self.handler.instruction(target, piece, last);
        }
    }

    fn input(&mut self, utf8: &[u8]) {
        self.projector.input(utf8);
    }

    fn is_copying(&self) -> bool {
        self.projector.is_copying()
    }

    #[inline(always)]
    fn content(&mut self, content: Content<'_>, end: u64) {
        self.projector.content(content, end);
    }

    #[inline(always)]
    fn irregular(&mut self, offset: u64) {
        self.projector.irregular(offset);
    }

    #[inline(always)]
    fn cdata(&mut self, offset: u64) {
        self.projector.cdata(offset);
    }

    fn note(&mut self, note: Note) {
        self.projector.note(note);
    }

    fn rejected(&mut self, bytes: &[u8]) {
        self.projector.rejected(bytes);
    }
}
