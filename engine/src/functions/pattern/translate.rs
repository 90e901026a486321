//! From the regular expressions of XML Schema and XPath to those of the `regex` crate.
//!
//! Every literal is written as a code point and every class is spelled out, so nothing depends on
//! where the two dialects happen to agree.

use std::fmt::Write;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use crate::error::{Code, Error, Result};
use crate::syntax::chars::{NAME_REST, NAME_START, is_space};

const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";
const NOTHING: &str = r"[^\x{0}-\x{10FFFF}]";

pub(super) struct Translated {
    pub pattern: String,
    pub backtracks: bool,
    /// For each capturing group, the number of the innermost one around it, or 0.
    pub parents: Vec<usize>,
}

/// With `looks_ahead`, no line starts or ends at the end of the text, as is right after a final
/// line feed. That takes the backtracking engine.
pub(super) fn translate(source: &str, flags: &str, looks_ahead: bool) -> Result<Translated> {
    if let Some(unknown) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
        return Err(Error::dynamic(
            Code::FORX0001,
            format!("`{unknown}` is not one of the flags s, m, i, x and q"),
        ));
    }
    let compact = (flags.contains('x') && !flags.contains('q')).then(|| without_spaces(source));
    let mut translator = Translator {
        rest: compact.as_deref().unwrap_or(source),
        out: Translated {
            pattern: String::new(),
            backtracks: false,
            parents: Vec::new(),
        },
        closed: Vec::new(),
        ignores_case: flags.contains('i'),
    };
    ['s', 'm', 'i']
        .iter()
        .filter(|&&flag| flags.contains(flag))
        .for_each(|flag| translator.emit(format_args!("(?{flag})")));
    if flags.contains('q') {
        source.chars().for_each(|c| translator.literal(c));
        return Ok(translator.out);
    }
    match translator.branches(flags.contains('s'), looks_ahead) {
        Ok(()) => Ok(translator.out),
        Err(fault) => Err(Error::dynamic(
            Code::FORX0002,
            format!("the pattern {source:?} has {fault}"),
        )),
    }
}

/// The `x` flag leaves only the white space in character classes.
fn without_spaces(source: &str) -> String {
    let mut depth = 0;
    let mut escaped = false;
    let keep = |&c: &char| {
        let kept = depth > 0 || !is_space(c);
        if kept {
            depth += i32::from(!escaped && c == '[') - i32::from(!escaped && c == ']');
            escaped = !escaped && c == '\\';
        }
        kept
    };
    source.chars().filter(keep).collect()
}

/// The number that leading digits give, taking as many as still name one of `groups`, and how many
/// it took.
pub(super) fn group_number(digits: &str, groups: usize) -> (usize, usize) {
    let mut number = 0;
    let mut taken = 0;
    for digit in digits.chars().map_while(|c| c.to_digit(10)) {
        let longer = number * 10 + digit as usize;
        if taken > 0 && longer > groups {
            break;
        }
        number = longer;
        taken += 1;
    }
    (number, taken)
}

type Parsed<T = ()> = std::result::Result<T, &'static str>;

enum Escape {
    Character(char),
    /// In a form that can stand inside brackets as well as outside.
    Class(String),
}

struct Translator<'p> {
    rest: &'p str,
    out: Translated,
    /// For each capturing group so far, whether it has ended.
    closed: Vec<bool>,
    ignores_case: bool,
}

impl Translator<'_> {
    fn emit(&mut self, text: impl std::fmt::Display) {
        _ = write!(self.out.pattern, "{text}");
    }

    fn literal(&mut self, c: char) {
        self.emit(format_args!(r"\x{{{:X}}}", c as u32));
    }

    fn next(&mut self) -> Option<char> {
        self.rest
            .chars()
            .next()
            .inspect(|c| self.rest = &self.rest[c.len_utf8()..])
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest
            .strip_prefix(prefix)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    /// `regExp ::= branch ("|" branch)*`, `branch ::= (atom quantifier?)*`
    fn branches(&mut self, dot_all: bool, looks_ahead: bool) -> Parsed {
        let mut open = Vec::new();
        while let Some(c) = self.next() {
            match c {
                '|' => self.emit('|'),
                '(' if self.eat("?:") => {
                    open.push(None);
                    self.emit("(?:");
                }
                '(' => {
                    let parent = open.iter().flatten().next_back();
                    self.out.parents.push(parent.map_or(0, |group| group + 1));
                    open.push(Some(self.closed.len()));
                    self.closed.push(false);
                    self.emit('(');
                }
                ')' => {
                    if let Some(group) = open.pop().ok_or("a `)` that closes nothing")? {
                        self.closed[group] = true;
                    }
                    self.emit(')');
                }
                '^' | '$' if looks_ahead => {
                    self.out.backtracks = true;
                    self.emit(format_args!(r"(?:{c}(?!\z))"));
                }
                '^' | '$' => self.emit(format_args!("(?:{c})")),
                '.' => self.emit(if dot_all { "." } else { r"[^\n\r]" }),
                '[' => {
                    // The characters and ranges come with their other cases already.
                    self.emit("(?-i:");
                    self.class()?;
                    self.emit(')');
                }
                '\\' if self.rest.starts_with(|c| matches!(c, '1'..='9')) => {
                    self.back_reference()?
                }
                '\\' => match self.escape()? {
                    Escape::Character(c) => self.literal(c),
                    // The `i` flag does not reach into the named classes.
                    Escape::Class(class) => self.emit(format_args!("(?-i:{class})")),
                },
                '?' | '*' | '+' | '{' => return Err("a quantifier with nothing to repeat"),
                ']' | '}' => return Err("a bracket that closes nothing"),
                c => self.literal(c),
            }
            if c != '|' && c != '(' {
                self.quantifier()?;
            }
        }
        if open.is_empty() {
            Ok(())
        } else {
            Err("a `(` that is not closed")
        }
    }

    /// `quantifier ::= ([?*+] | "{" n ("," n?)? "}") "?"?`, if one comes next.
    fn quantifier(&mut self) -> Parsed {
        if self.eat("{") {
            const MALFORMED: &str = "a malformed `{n,m}`";
            let (bounds, rest) = self.rest.split_once('}').ok_or(MALFORMED)?;
            let number = |text: &str| {
                text.parse::<u32>()
                    .ok()
                    .filter(|_| !text.starts_with('+'))
                    .ok_or(MALFORMED)
            };
            let (least, most) = bounds.split_once(',').unwrap_or((bounds, bounds));
            if number(least)?
                > if most.is_empty() {
                    u32::MAX
                } else {
                    number(most)?
                }
            {
                return Err(MALFORMED);
            }
            self.emit(format_args!("{{{bounds}}}"));
            self.rest = rest;
        } else if let Some(symbol) = ["?", "*", "+"].into_iter().find(|symbol| self.eat(symbol)) {
            self.emit(symbol);
        } else {
            return Ok(());
        }
        if self.eat("?") {
            self.emit('?');
        }
        Ok(())
    }

    /// `backReference ::= "\" [1-9][0-9]*`. A group that took no part matches the empty string.
    fn back_reference(&mut self) -> Parsed {
        let (number, digits) = group_number(self.rest, self.closed.len());
        self.rest = &self.rest[digits..];
        if self.closed.get(number - 1) != Some(&true) {
            return Err("a reference to a group that has not ended");
        }
        self.out.backtracks = true;
        self.emit(format_args!(r"(?:(?({number})\{number}|))"));
        Ok(())
    }

    /// `charClassExpr ::= "[" "^"? posCharGroup ("-" charClassExpr)? "]"`, after the `[`.
    fn class(&mut self) -> Parsed {
        let mut depth = 1;
        loop {
            let negated = self.eat("^");
            self.emit(if negated { "[[^" } else { "[[" });
            self.members()?;
            self.emit(']');
            if !self.eat("-[") {
                break;
            }
            self.emit("--");
            depth += 1;
        }
        (0..depth).try_for_each(|_| {
            self.eat("]")
                .then(|| self.emit(']'))
                .ok_or("a class that is not closed")
        })
    }

    /// `posCharGroup ::= (charRange | charClassEsc)+`
    fn members(&mut self) -> Parsed {
        let ends = |rest: &str| rest.starts_with(']') || rest.starts_with("-[");
        if ends(self.rest) {
            return Err("an empty class");
        }
        while !ends(self.rest) {
            let hyphen = self.rest.starts_with('-');
            match self.member()? {
                Escape::Class(class) => self.emit(class),
                Escape::Character(first) => {
                    let mut last = first;
                    if !ends(self.rest)
                        && self
                            .rest
                            .strip_prefix('-')
                            .is_some_and(|after| !ends(after))
                    {
                        self.eat("-");
                        let plain = !hyphen && !self.rest.starts_with('-');
                        match self.member()? {
                            Escape::Character(end) if plain && first <= end => last = end,
                            _ => return Err("a malformed range"),
                        }
                    }
                    self.range(first, last);
                }
            }
        }
        Ok(())
    }

    fn range(&mut self, first: char, last: char) {
        let mut class = ClassUnicode::new([ClassUnicodeRange::new(first, last)]);
        if self.ignores_case {
            class.case_fold_simple();
        }
        for range in class.ranges() {
            self.literal(range.start());
            self.emit('-');
            self.literal(range.end());
        }
    }

    fn member(&mut self) -> Parsed<Escape> {
        match self.next().ok_or("a class that is not closed")? {
            '\\' => self.escape(),
            '[' => Err("a `[` inside a class"),
            c => Ok(Escape::Character(c)),
        }
    }

    /// `charClassEsc`, after the backslash.
    fn escape(&mut self) -> Parsed<Escape> {
        let ranges = |ranges: &[(char, char)]| {
            ranges
                .iter()
                .map(|(first, last)| format!("{first}-{last}"))
                .collect::<String>()
        };
        let letter = self.next().ok_or("a backslash at its end")?;
        let members = match letter {
            'n' => return Ok(Escape::Character('\n')),
            'r' => return Ok(Escape::Character('\r')),
            't' => return Ok(Escape::Character('\t')),
            _ if r"\|.?*+(){}-[]^$".contains(letter) => return Ok(Escape::Character(letter)),
            's' | 'S' => r"\x20\t\n\r".into(),
            'd' | 'D' => r"\p{Nd}".into(),
            'w' | 'W' => r"[^\p{P}\p{Z}\p{C}]".into(),
            'i' | 'I' => format!("A-Za-z_:{}", ranges(&NAME_START)),
            'c' | 'C' => format!(
                r"A-Za-z_:0-9.\-{}{}",
                ranges(&NAME_START),
                ranges(&NAME_REST)
            ),
            'p' | 'P' => {
                let (name, rest) = self
                    .rest
                    .strip_prefix('{')
                    .and_then(|it| it.split_once('}'))
                    .ok_or("a malformed `\\p`")?;
                self.rest = rest;
                property(name).ok_or("an unknown category or block")?
            }
            _ => return Err("an unknown escape"),
        };
        Ok(Escape::Class(format!(
            "[{}{members}]",
            if letter.is_ascii_uppercase() { "^" } else { "" }
        )))
    }
}

/// The members of a category or a block.
fn property(name: &str) -> Option<String> {
    let block = match name.strip_prefix("Is") {
        None => {
            return CATEGORIES
                .split(' ')
                .any(|known| known == name)
                .then(|| format!(r"\p{{{name}}}"));
        }
        Some("HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates") => {
            return Some(NOTHING.into());
        }
        // XML Schema keeps three names that Unicode has since changed.
        Some("PrivateUse") => {
            return Some(r"\x{E000}-\x{F8FF}\x{F0000}-\x{FFFFD}\x{100000}-\x{10FFFD}".into());
        }
        Some("Greek") => "GreekandCoptic",
        Some("CombiningMarksforSymbols") => "CombiningDiacriticalMarksforSymbols",
        Some(block) => block,
    };
    let mut blocks = ('\0'..=char::MAX)
        .step_by(16)
        .filter_map(unicode_blocks::find_unicode_block);
    let found = blocks.find(|it| it.name().chars().filter(|&c| c != ' ').eq(block.chars()))?;
    Some(format!(
        r"\x{{{:X}}}-\x{{{:X}}}",
        found.start(),
        found.end()
    ))
}
