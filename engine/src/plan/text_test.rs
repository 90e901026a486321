//! Compiled tests of a node's whole text. Most can run on it as it passes, and keep a few bytes.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use smallvec::SmallVec;
use twigrep_operators::Truth;

use super::algebra::{CompareOp, Expr, Op};
use super::value_test::ValueTest;
use crate::functions::{Function, RegexState, StreamingRegex, WholeRegex, translate};
use crate::syntax::chars::is_space;

/// Text is taken in parts of this size, so that a test that is settled early reads no more.
const PART: usize = if cfg!(test) { 4 } else { 1024 };

/// A function of the text that can be applied piece by piece.
#[derive(Clone, Debug)]
enum Transform {
    LowerCase,
    UpperCase,
    Translate(Box<str>, Box<str>),
    NormalizeSpace,
}

#[derive(Clone, Debug)]
enum Check {
    Value(ValueTest),
    Length(CompareOp, f64),
    Regex(Arc<StreamingRegex>, Box<str>),
    /// It is never fed pieces.
    WholeRegex(Arc<WholeRegex>, Box<str>),
}

#[derive(Clone, Debug)]
pub(crate) struct TextTest {
    /// Innermost first.
    transforms: Vec<Transform>,
    check: Check,
    takes_pieces: bool,
}

/// Whether a regular expression is worth an automaton that can take pieces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Regexes {
    Streamed,
    Evaluated,
    /// The test is only ever given a whole text.
    Whole,
}

/// How far `normalize-space` has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Spacing {
    #[default]
    BeforeWords,
    InWord,
    AfterWord,
}

/// What a test remembers of the text so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct TextProgress {
    /// For each transform.
    spacing: SmallVec<[Spacing; 4]>,
    /// The end of the transformed text.
    tail: String,
    length: u64,
    regex: Option<RegexState>,
}

impl TextTest {
    /// The test that it makes of the text as it is, if it is one of those.
    pub(crate) fn as_value_test(&self) -> Option<&ValueTest> {
        match &self.check {
            Check::Value(test) if self.transforms.is_empty() => Some(test),
            _ => None,
        }
    }

    /// Likewise, if nothing but white space is changed first.
    pub(crate) fn as_test_of_words(&self) -> Option<&ValueTest> {
        let keeps_words = |it: &Transform| matches!(it, Transform::NormalizeSpace);
        match &self.check {
            Check::Value(test) if self.transforms.iter().all(keeps_words) => Some(test),
            _ => None,
        }
    }

    /// Reads a test of the context item.
    pub(crate) fn of(expr: &Expr, regexes: Regexes) -> Option<TextTest> {
        Self::of_operand(expr, regexes, |operand| {
            matches!(operand.op, Op::ContextItem)
        })
        .map(|(_, test)| test)
    }

    /// Reads a test of a path's first node, or of the empty string if it has none. The test must be
    /// given whole texts.
    pub(crate) fn of_first(expr: &Expr) -> Option<(&Expr, TextTest)> {
        // A comparison is about every node, unless a function takes them first.
        if let Op::GeneralCompare(_, left, right) | Op::ValueCompare(_, left, right) = &expr.op
            && (left.is_steps() || right.is_steps())
        {
            return None;
        }
        Self::of_operand(expr, Regexes::Whole, Expr::is_steps)
    }

    fn of_operand(
        expr: &Expr,
        regexes: Regexes,
        fits: fn(&Expr) -> bool,
    ) -> Option<(&Expr, TextTest)> {
        let value_test = match &expr.op {
            // The operand is one string, so both kinds of equality agree.
            Op::ValueCompare(op, left, right) if !op.is_ordering() => {
                let with = |text: &'_ Expr| Some(ValueTest::Text(*op, text.as_text()?.into()));
                let test = with(right).map(|test| (&**left, test));
                test.or_else(|| Some((&**right, with(left)?)))
            }
            _ => ValueTest::of(expr).map(|(operand, test, _)| (operand, test)),
        };
        let (text, check) = match (&expr.op, value_test) {
            (
                _,
                Some((
                    Expr {
                        op: Op::Call(Function::StringLength, only),
                        ..
                    },
                    ValueTest::Number(order, number),
                )),
            ) => (&only[0], Check::Length(order, number)),
            (_, Some((text, test))) if test.tail_length().is_some() => (text, Check::Value(test)),
            (Op::Call(Function::Matches, arguments), _) => {
                let source = arguments[1].as_text()?;
                let flags = arguments.get(2).map_or(Some(""), Expr::as_text)?;
                transforms(&arguments[0], fits)?;
                let check = match regexes {
                    Regexes::Streamed => {
                        Check::Regex(StreamingRegex::new(source, flags)?.into(), source.into())
                    }
                    Regexes::Whole => {
                        Check::WholeRegex(WholeRegex::new(source, flags)?.into(), source.into())
                    }
                    Regexes::Evaluated => return None,
                };
                (&arguments[0], check)
            }
            _ => return None,
        };
        let (operand, transforms) = transforms(text, fits)?;
        // Whether a capital sigma becomes a final one depends on the text after it.
        let is_lowered = transforms
            .iter()
            .any(|it| matches!(it, Transform::LowerCase));
        let tells_sigmas = matches!(
            check,
            Check::Regex(..)
                | Check::Value(ValueTest::Text(
                    CompareOp::Lt | CompareOp::Le | CompareOp::Gt | CompareOp::Ge,
                    _
                ))
        );
        let mut names_sigma = |part: &Expr| {
            part.as_text().is_some_and(|text| {
                text.contains(['σ', 'ς'])
                    || tells_sigmas && (!text.is_ascii() || text.contains('\\'))
            })
        };
        let is_sound = regexes == Regexes::Whole || !is_lowered || !expr.any(&mut names_sigma);
        is_sound.then_some((
            operand,
            TextTest {
                transforms,
                check,
                takes_pieces: regexes != Regexes::Whole,
            },
        ))
    }

    /// On a whole text.
    #[inline]
    pub(crate) fn holds(&self, text: &str) -> bool {
        match &self.check {
            Check::Value(test) if self.transforms.is_empty() => test.holds(text, |_| ()),
            _ => self.holds_transformed(text),
        }
    }

    fn holds_transformed(&self, text: &str) -> bool {
        // A long text is not copied whole, and may be settled early.
        if text.len() > PART && self.takes_pieces {
            return self.feed(&mut TextProgress::default(), text, true) == Truth::True;
        }
        let mut text = Cow::Borrowed(text);
        for transform in self.transforms.iter() {
            if !transform.leaves_alone(&text) {
                text = transform.apply(&text, &mut Spacing::default()).into();
            }
        }
        match &self.check {
            Check::Value(test) => test.holds(&text, |_| ()),
            check => check.feed(&mut TextProgress::default(), &text, true) == Truth::True,
        }
    }

    /// Takes the next piece of the text. It must not be called again once the test is settled.
    pub(crate) fn feed(
        &self,
        progress: &mut TextProgress,
        mut piece: &str,
        is_last: bool,
    ) -> Truth {
        progress
            .spacing
            .resize(self.transforms.len(), Spacing::default());
        loop {
            let part;
            (part, piece) = piece.split_at(piece.ceil_char_boundary(PART));
            let transformed = self
                .transforms
                .iter()
                .zip(&mut progress.spacing)
                .fold(Cow::Borrowed(part), |text, (transform, spacing)| {
                    Cow::Owned(transform.apply(&text, spacing))
                });
            let truth = self
                .check
                .feed(progress, &transformed, is_last && piece.is_empty());
            if truth != Truth::Unknown || piece.is_empty() {
                return truth;
            }
        }
    }
}

/// An operand that fits, and the functions around it.
fn transforms(text: &Expr, fits: fn(&Expr) -> bool) -> Option<(&Expr, Vec<Transform>)> {
    let (function, arguments) = match &text.op {
        _ if fits(text) => return Some((text, Vec::new())),
        Op::Call(function, arguments) => (function, &arguments[..]),
        _ => return None,
    };
    let outermost = match (function, arguments) {
        (Function::String, [_]) => None,
        (Function::LowerCase, [_]) => Some(Transform::LowerCase),
        (Function::UpperCase, [_]) => Some(Transform::UpperCase),
        (Function::NormalizeSpace, [_]) => Some(Transform::NormalizeSpace),
        (Function::Translate, [_, from, to]) => Some(Transform::Translate(
            from.as_text()?.into(),
            to.as_text()?.into(),
        )),
        _ => return None,
    };
    let (operand, mut all) = transforms(&arguments[0], fits)?;
    all.extend(outermost);
    Some((operand, all))
}

impl Transform {
    /// Whether a whole text is sure to stay as it is.
    fn leaves_alone(&self, text: &str) -> bool {
        let bytes = text.as_bytes();
        let is_none = |is_changed: fn(u8) -> bool| {
            !bytes
                .iter()
                .fold(false, |any, &byte| any | is_changed(byte))
        };
        match self {
            Transform::LowerCase => is_none(|byte| byte.is_ascii_uppercase() | !byte.is_ascii()),
            Transform::UpperCase => is_none(|byte| byte.is_ascii_lowercase() | !byte.is_ascii()),
            Transform::Translate(..) => false,
            Transform::NormalizeSpace => {
                let pairs = bytes.iter().zip(bytes.iter().skip(1));
                let has_two = pairs.fold(false, |any, (&one, &next)| {
                    any | (one == b' ') & (next == b' ')
                });
                is_none(|byte| byte < b' ')
                    && !has_two
                    && !text.starts_with(' ')
                    && !text.ends_with(' ')
            }
        }
    }

    fn apply(&self, text: &str, spacing: &mut Spacing) -> String {
        match self {
            Transform::LowerCase => text.to_lowercase(),
            Transform::UpperCase => text.to_uppercase(),
            Transform::Translate(from, to) => translate(text, from, to),
            Transform::NormalizeSpace => {
                let mut out = String::with_capacity(text.len() + 1);
                for (index, word) in text.split(is_space).enumerate() {
                    if index > 0 && *spacing == Spacing::InWord {
                        *spacing = Spacing::AfterWord;
                    }
                    if !word.is_empty() {
                        out.extend(
                            (std::mem::replace(spacing, Spacing::InWord) == Spacing::AfterWord)
                                .then_some(' '),
                        );
                        out += word;
                    }
                }
                out
            }
        }
    }
}

impl Check {
    fn feed(&self, progress: &mut TextProgress, text: &str, is_last: bool) -> Truth {
        match self {
            Check::Value(test) => {
                let tail = &mut progress.tail;
                tail.push_str(text);
                let truth = if is_last {
                    test.holds(tail, |_| ()).into()
                } else {
                    test.so_far(tail, |_| ())
                };
                // A test of the start is settled before it has this much.
                let kept = test.tail_length().unwrap_or(usize::MAX);
                tail.drain(..tail.floor_char_boundary(tail.len().saturating_sub(kept)));
                truth
            }
            Check::Length(order, bound) => {
                progress.length += text.chars().count() as u64;
                let length = progress.length as f64;
                if is_last || length > *bound {
                    order.holds(length, *bound).into()
                } else {
                    Truth::Unknown
                }
            }
            Check::Regex(regex, _) => regex
                .feed(&mut progress.regex, text, is_last)
                .map_or(Truth::Unknown, Truth::from),
            Check::WholeRegex(regex, _) => regex.is_match(text).into(),
        }
    }
}

impl fmt::Display for TextTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("value")?;
        for transform in &self.transforms {
            f.write_str(match transform {
                Transform::LowerCase => " in lower case",
                Transform::UpperCase => " in upper case",
                Transform::Translate(..) => " translated",
                Transform::NormalizeSpace => " normalised",
            })?;
        }
        match &self.check {
            Check::Value(test) => write!(f, " {test}"),
            Check::Length(order, bound) => write!(f, " has a length {} {bound}", order.symbol()),
            Check::Regex(_, source) | Check::WholeRegex(_, source) => {
                write!(f, " matches {source:?}")
            }
        }
    }
}
