//! What a held element that cannot be passed on is: a broken record, a container of good ones, or
//! no element at all.

use super::cause::Cause;
use super::shape::RecordShape;
use super::stray::{self, LOOKED_AT, Stray, Surroundings};
use super::token::{NameHash, Token, TokenKind};
use super::{Recovery, SMALL};

impl Recovery {
    /// What showed, on an earlier reading, that the held element has no end tag.
    pub(super) fn held_cause(&self) -> Option<Cause> {
        self.unclosed
            .get(&self.checker.buffer.start.offset)
            .copied()
    }

    /// How many good siblings of this name have come before the held element.
    pub(super) fn good_siblings(&self, name: NameHash) -> u8 {
        self.parent().children.get(&name).copied().unwrap_or(0)
    }

    /// Whether no name has had more good siblings.
    fn is_commonest(&self, name: NameHash) -> bool {
        let count = self.good_siblings(name);
        count > 0 && self.parent().children.values().all(|&other| other <= count)
    }

    /// Judges the start tag at this offset in the buffer.
    pub(super) fn as_stray(&self, start: u64, name: NameHash) -> Stray {
        let buffer = &self.checker.buffer;
        let is_held = start == buffer.start.offset;
        let before = buffer.head(start);
        let follows_text = match is_held {
            true => self.text_end == Some(start),
            false => stray::ends_in_text(before),
        };
        let surroundings = Surroundings {
            is_top_level: is_held && self.containers.is_empty(),
            follows_text,
        };
        match stray::judge(
            buffer.get(start..self.cursor.min(start + LOOKED_AT)),
            surroundings,
        ) {
            Stray::Possible if surroundings.is_top_level && self.is_declared => Stray::No,
            Stray::Possible if is_held && self.is_commonest(name) => Stray::No,
            // Its name has had an end tag elsewhere.
            Stray::Likely | Stray::Sure if self.is_known_element(start, name) => Stray::No,
            verdict => verdict,
        }
    }

    fn is_known_element(&self, start: u64, name: NameHash) -> bool {
        let bytes = self
            .checker
            .buffer
            .get(start + 1..self.cursor.min(start + LOOKED_AT));
        let written = bytes
            .split(|byte| !byte.is_ascii_alphanumeric())
            .next()
            .unwrap_or_default();
        // In HTML, the same element is closed here and left open there.
        self.shapes.get(name).is_some() && !stray::is_html(written)
    }

    pub(super) fn held_as_stray(&self) -> Stray {
        self.as_stray(self.checker.buffer.start.offset, self.held.name)
    }

    /// Whether the held start tag, which is known to have no end tag, is no element.
    pub(super) fn is_stray(&self, cause: Cause) -> bool {
        match self.held_as_stray() {
            Stray::No => false,
            Stray::Possible => cause != Cause::InputEnd || self.containers.is_empty(),
            Stray::Likely | Stray::Sure | Stray::Malformed => true,
        }
    }

    /// Whether an element of this name is one of the records beside the held element.
    pub(super) fn is_sibling(&self, name: NameHash) -> bool {
        let is_top = self.containers.is_empty();
        let is_field = self.parent().fields.contains(&name)
            && self.good_siblings(self.held.name) >= self.good_siblings(name);
        if is_field || (is_top && self.is_declared) {
            return false;
        }
        // A name that has come once may be a heading's, and a field's too, until a good record has
        // shown the fields.
        match self.good_siblings(name) {
            0 => false,
            1 if self.parent().fields.contains(&name) => false,
            1 => {
                is_top
                    || self.good_siblings(self.held.name) > 0
                    || self.held_as_stray() != Stray::No
            }
            _ => true,
        }
    }

    /// Whether this start tag ends the held element rather than lying in it.
    pub(super) fn ends_held(&self, tag: &Token, name: NameHash, previous: TokenKind) -> bool {
        let held = &self.held;
        let buffer = &self.checker.buffer;
        let Some(own) = &held.tag else { return false };
        let is_sibling = self.is_sibling(name);
        let is_record_name = name == held.name || is_sibling;
        let is_torn_name = || {
            let continues = buffer
                .get(tag.name.clone())
                .starts_with(buffer.get(own.name.clone()));
            own.span.end == tag.span.start && (own.name.end == own.span.end || continues)
        };
        if (previous == TokenKind::Torn && is_torn_name()) || (is_sibling && held.is_faulty) {
            return true;
        }
        if matches!(previous, TokenKind::Torn | TokenKind::Declaration) && is_record_name {
            return true;
        }
        match self.held_cause() {
            // The end of the input explains the missing end tag of a record that is known to hold
            // its like.
            Some(Cause::InputEnd)
                if name == held.name && self.parent().recursive.contains(&name) =>
            {
                false
            }
            Some(_) if is_record_name || own.kind == TokenKind::Torn => true,
            // A page of HTML goes as a whole.
            Some(_) if self.is_page() && stray::is_html(buffer.get(tag.name.clone())) => false,
            Some(cause) => self.is_stray(cause),
            // Input that is ill-formed either way need not wait to show it.
            None if is_sibling && name != held.name => match self.held_as_stray() {
                Stray::Sure => self.containers.is_empty() && self.text_end == Some(own.span.start),
                verdict => verdict == Stray::Malformed,
            },
            None => false,
        }
    }

    pub(super) fn is_page(&self) -> bool {
        self.held_name().eq_ignore_ascii_case(b"html")
    }

    /// Whether what is whole inside the broken held element is to be kept. Only what is known to be
    /// a record is passed over with its whole fields, because a part of a record would pass for all
    /// of it.
    pub(super) fn is_container(&self, cause: Cause) -> bool {
        let held = &self.held;
        if held.whole == 0 {
            return false;
        }
        let is_top = self.containers.is_empty();
        let is_document = is_top && self.is_declared;
        let seen = self.shapes.get(held.name).unwrap_or_default();
        let own = held.shape();
        let usual = seen.usual_shape();
        let siblings = self.good_siblings(held.name);
        let is_known_record = siblings > 0 || seen.repeats || self.parent().has_records;
        let is_large = self.cursor - self.checker.buffer.start.offset > SMALL;
        let is_list = match usual {
            _ if own.is_list() && is_large => true,
            RecordShape::Uniform => true,
            // Among records, a list of fields such as authors is far more common than a list of
            // further records.
            RecordShape::List => is_top,
            RecordShape::Leaf | RecordShape::Single => {
                own == RecordShape::Uniform || (is_top && own.is_list())
            }
            RecordShape::Fields => false,
        };
        let is_wrapper = is_top && usual == RecordShape::Single && own == RecordShape::Single;
        let is_never_closed =
            self.held_cause() == Some(Cause::InputEnd) && self.shapes.get(held.name).is_none();
        match cause {
            Cause::InputEnd => !is_known_record || is_document || is_list || is_wrapper,
            Cause::NextRecord => {
                is_top && (is_document || is_list || is_wrapper || is_never_closed)
            }
            Cause::ParentEnd => false,
            Cause::Fault if held.latest_record > 0 && self.held_as_stray() != Stray::No => true,
            Cause::Fault if self.has_stray() => {
                !is_known_record
                    || is_document
                    || is_list
                    || (is_top && usual == RecordShape::Single)
            }
            Cause::Fault => is_top && is_list && (siblings == 0 || usual != RecordShape::Leaf),
        }
    }

    fn has_stray(&self) -> bool {
        self.held.has_stray_markup
            || self
                .held
                .first_unclosed
                .is_some_and(|(start, name)| self.as_stray(start, name) != Stray::No)
    }
}
