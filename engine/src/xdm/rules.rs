//! The conversions in which the two modes differ.
//!
//! Each first does what XQuery says. Only where that is an error does the default mode fall back to
//! XPath 1.0, and the first fallback of each kind leaves a note.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};

use super::describe::described;
use super::describe::quoted;
use super::{
    Atomic, AtomicType, Body, Closure, Item, ItemType, Scalar, Sequence, SequenceType, Signature,
    flatten, parse_double,
};
use crate::error::{Code, Error, Note, Result};
use crate::mode::Mode;
use crate::syntax::Occurrence;

#[derive(Clone, Copy)]
pub(super) enum Fallback {
    NotANumber,
    FirstOfSeveral,
    Converted,
    Inexact,
    InParsedString,
}

#[derive(Debug, Default)]
pub(crate) struct Rules {
    pub mode: Mode,
    /// The memory limit, for maps and arrays that are written out.
    pub max_memory: Option<usize>,
    /// A bit for each [`Fallback`] that has had its note.
    noted: Cell<u8>,
    notes: RefCell<Vec<Note>>,
}

impl Rules {
    pub(crate) fn new(mode: Mode) -> Self {
        Self {
            mode,
            ..Self::default()
        }
    }

    pub(crate) fn note(&self, message: String) {
        self.add_note(Note::new(message));
    }

    pub(crate) fn add_note(&self, note: Note) {
        self.notes.borrow_mut().push(note);
    }

    /// For the notes of strings that are parsed, of which there may be one in every record.
    pub(crate) fn add_note_once(&self, note: Note) {
        if self.is_first(Fallback::InParsedString) {
            self.add_note(note);
        }
    }

    fn is_first(&self, kind: Fallback) -> bool {
        let bit = 1 << kind as u8;
        self.noted.replace(self.noted.get() | bit) & bit == 0
    }

    pub(crate) fn take_notes(&self) -> Vec<Note> {
        self.notes.take()
    }

    /// The error in strict mode; else the first time a note, which says what happens `instead`.
    #[cold]
    pub(super) fn tolerate(
        &self,
        kind: Fallback,
        code: Code,
        instead: &str,
        fault: impl FnOnce() -> String,
    ) -> Result<()> {
        if self.mode == Mode::Strict {
            return Err(Error::dynamic(code, fault()));
        }
        if self.is_first(kind) {
            self.note(format!(
                "{}, so {instead} (--strict makes this an error)",
                fault()
            ));
        }
        Ok(())
    }

    /// Untyped text as a double.
    #[inline]
    pub(crate) fn number(&self, text: &str) -> Result<f64> {
        parse_double(text).map_or_else(|| self.not_a_number(text), Ok)
    }

    /// What comes of text that [`parse_double`] refused: NaN, or in strict mode the error.
    pub(crate) fn not_a_number(&self, text: &str) -> Result<f64> {
        let fault = || format!("{} is not a number", quoted(text));
        self.tolerate(
            Fallback::NotANumber,
            Code::FORG0001,
            "it counts as NaN",
            fault,
        )
        .map(|()| f64::NAN)
    }

    /// Lets a value of XPath 1.0's types stand where another of them is wanted.
    pub(super) fn mismatch(&self, value: Scalar, wanted: &str, code: Code) -> Result<()> {
        let fault = || format!("{} stands where {wanted} is wanted", described(value));
        match value {
            Scalar::Other(other) if !other.is_numeric() && !matches!(other, Atomic::Boolean(_)) => {
                Err(Error::dynamic(code, fault()))
            }
            _ => self.tolerate(
                Fallback::Converted,
                code,
                "it is converted as in XPath 1.0",
                fault,
            ),
        }
    }

    /// Passes if `count` items, all nodes or not, may stand where at most one is wanted.
    #[inline]
    pub(crate) fn at_most_one(&self, count: usize, all_nodes: impl FnOnce() -> bool) -> Result<()> {
        match count {
            0 | 1 => Ok(()),
            _ if all_nodes() => self.tolerate(
                Fallback::FirstOfSeveral,
                Code::XPTY0004,
                "the first is taken",
                || "several nodes stand where one is wanted".into(),
            ),
            _ => Err(Error::dynamic(
                Code::XPTY0004,
                format!("{count} items stand where one is wanted"),
            )),
        }
    }

    #[inline]
    pub(crate) fn single<'a>(&self, items: &'a [Item]) -> Result<Option<&'a Item>> {
        self.at_most_one(items.len(), || {
            items.iter().all(|item| item.as_node().is_some())
        })?;
        Ok(items.first())
    }

    /// A value where a number is wanted; `code` is for one that is none.
    #[inline]
    pub(crate) fn numeric(&self, value: Scalar, code: Code) -> Result<Atomic> {
        match value {
            Scalar::Node(text) | Scalar::Untyped(text) => self.number(text).map(Atomic::Double),
            Scalar::Other(number) if number.is_numeric() => Ok(number.clone()),
            _ => {
                self.mismatch(value, "a number", code)?;
                let truth = matches!(value, Scalar::Other(Atomic::Boolean(true)));
                value
                    .as_str()
                    .map_or(Ok(f64::from(u8::from(truth))), |text| self.number(text))
                    .map(Atomic::Double)
            }
        }
    }

    /// An argument of type `xs:double`.
    pub(crate) fn double(&self, items: &[Item]) -> Result<f64> {
        match self.single(items)? {
            Some(item) => Ok(self
                .numeric(item.scalar(), Code::XPTY0004)?
                .as_double()
                .unwrap_or(f64::NAN)),
            None => self
                .absent("a number", "it counts as NaN")
                .map(|()| f64::NAN),
        }
    }

    /// An argument of type `xs:string?`.
    #[inline]
    pub(crate) fn optional_string<'a>(&self, items: &'a [Item]) -> Result<Option<Cow<'a, str>>> {
        self.single(items)?
            .map(|item| self.as_string(item.scalar()))
            .transpose()
    }

    /// An argument of type `xs:string`.
    pub(crate) fn string<'a>(&self, items: &'a [Item]) -> Result<Cow<'a, str>> {
        match self.optional_string(items)? {
            Some(text) => Ok(text),
            None => self
                .absent("a string", "it counts as empty")
                .map(|()| Cow::Borrowed("")),
        }
    }

    /// A value where a string is wanted.
    #[inline]
    pub(crate) fn as_string<'a>(&self, value: Scalar<'a>) -> Result<Cow<'a, str>> {
        if value.as_str().is_none() {
            self.mismatch(value, "a string", Code::XPTY0004)?;
        }
        Ok(value.to_text(self.mode))
    }

    fn absent(&self, wanted: &str, instead: &str) -> Result<()> {
        self.tolerate(Fallback::Converted, Code::XPTY0004, instead, || {
            format!("nothing stands where {wanted} is wanted")
        })
    }

    /// An optional argument of an atomic type that XPath 1.0 lacks.
    pub(crate) fn typed(&self, items: &[Item], kind: AtomicType) -> Result<Option<Atomic>> {
        let Some(item) = self.single(items)? else {
            return Ok(None);
        };
        let value = self.promoted(item, kind)?;
        if value.kind().is_a(kind) {
            return Ok(Some(value));
        }
        Err(Error::dynamic(
            Code::XPTY0004,
            format!(
                "{} stands where {kind} is wanted",
                described(value.scalar())
            ),
        ))
    }

    /// Fails if a map or an array would not fit in memory with each shared part repeated.
    #[inline]
    pub(crate) fn check_expanded(&self, items: &[Item]) -> Result<()> {
        let nested = items.iter().filter(|it| it.as_function().is_some());
        let count = nested
            .map(Item::expanded_len)
            .fold(0, usize::saturating_add);
        match self.max_memory {
            Some(most) if count.saturating_mul(size_of::<Item>()) > most => {
                Err(Error::beyond_memory(most))
            }
            _ => Ok(()),
        }
    }

    /// [`flatten`] within the memory limit.
    pub(crate) fn flatten(&self, items: Sequence, code: Option<Code>) -> Result<Sequence> {
        self.check_expanded(&items)?;
        flatten(items, code)
    }

    /// The function conversion rules, for a function with a signature.
    pub(crate) fn convert(&self, mut items: Sequence, to: &SequenceType) -> Result<Sequence> {
        if let ItemType::Atomic(kind) = to.item
            && !to.matches(&items)
        {
            items = self.flatten(items, Some(Code::FOTY0013))?;
            let one = matches!(to.occurrence, Occurrence::One | Occurrence::Optional);
            let kept = if one {
                self.single(&items)?.map_or(&[][..], std::slice::from_ref)
            } else {
                &items
            };
            items = kept
                .iter()
                .map(|item| self.promoted(item, kind))
                .collect::<Result<_>>()?;
        }
        if let ItemType::Function(Some(wanted)) = &to.item
            && to.occurrence.admits(items.len())
        {
            let coerce = |item: &Item| match item.as_function() {
                Some(function) if function.arity() == wanted.parameters.len() => {
                    let signature = Signature {
                        name: function.signature().name.clone(),
                        ..(**wanted).clone()
                    };
                    match *function.signature() == signature {
                        true => Ok(item.clone()),
                        false => Closure::item(signature.into(), Body::Coerced(function.clone())),
                    }
                }
                _ => Ok(item.clone()),
            };
            items = items.iter().map(coerce).collect::<Result<_>>()?;
        }
        to.check(items, Code::XPTY0004)
    }

    /// Atomised, then cast if it is untyped, or promoted if its type allows.
    fn promoted(&self, item: &Item, to: AtomicType) -> Result<Atomic> {
        match (item.scalar().as_untyped(), to) {
            (Some(_), AtomicType::Any) => return Ok(item.atomize()),
            (Some(text), AtomicType::Double | AtomicType::Numeric) => {
                return self.number(text).map(Atomic::Double);
            }
            (Some(text), _) => return Atomic::parse(text, to),
            _ => {}
        }
        let value = item.atomize();
        match (value.kind().primitive(), to) {
            (AtomicType::Decimal, AtomicType::Float | AtomicType::Double)
            | (AtomicType::Float, AtomicType::Double)
            | (AtomicType::AnyUri, AtomicType::String) => value.cast(to, self.mode),
            _ => Ok(value),
        }
    }
}
