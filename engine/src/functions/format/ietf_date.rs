//! `parse-ietf-date`: the dates of mail, HTTP and RSS.

use super::names::{DAYS, MONTHS};
use crate::error::{Code, Error, Result};
use crate::syntax::chars::is_space;
use crate::xdm::{Atomic, AtomicType, DateTime, trim};

const ZONES: [(&str, i32); 11] = [
    ("UTC", 0),
    ("UT", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

pub(super) fn parse(text: &str) -> Result<Atomic> {
    let kind = AtomicType::DateTime;
    let moment = DateReader(trim(text))
        .whole()
        .and_then(|it| DateTime::parse(&it, kind)?.ok());
    let moment = moment.ok_or_else(|| {
        Error::dynamic(
            Code::FORG0010,
            format!("{text:?} is no date of mail or HTTP"),
        )
    })?;
    Ok(Atomic::DateTime(kind, moment))
}

/// What is left to read.
#[derive(Clone, Copy)]
struct DateReader<'t>(&'t str);

impl<'t> DateReader<'t> {
    /// In the form of an `xs:dateTime`.
    fn whole(&mut self) -> Option<String> {
        if DAYS.iter().any(|day| self.eat(day) || self.eat(&day[..3])) {
            self.eat(",");
            self.space()?;
        }
        let (year, month, day, time);
        if let Some(first) = self.month() {
            month = first;
            day = self.separator().and_then(|()| self.digits(&[1, 2]))?;
            time = self.space().and_then(|()| self.time())?;
            year = self.space().and_then(|()| self.digits(&[2, 4]))?;
        } else {
            day = self.digits(&[1, 2])?;
            month = self.separator().and_then(|()| self.month())?;
            year = self.separator().and_then(|()| self.digits(&[2, 4]))?;
            time = self.space().and_then(|()| self.time())?;
        }
        let century = if year.len() == 2 { "19" } else { "" };
        self.0
            .is_empty()
            .then(|| format!("{century}{year}-{month:02}-{day:0>2}T{time}"))
    }

    fn time(&mut self) -> Option<String> {
        let hours = self.digits(&[1, 2])?;
        let minutes = self.eat(":").then(|| self.digits(&[2]))??;
        let (mut seconds, mut fraction) = ("00", "0");
        if self.eat(":") {
            seconds = self.digits(&[2])?;
            if self.eat(".") {
                fraction = self.digits(&[])?;
            }
        }
        let zone = self.attempt(Self::zone).unwrap_or("Z".into());
        Some(format!("{hours:0>2}:{minutes}:{seconds}.{fraction}{zone}"))
    }

    fn zone(&mut self) -> Option<String> {
        _ = self.space();
        if let Some(hours) = self.zone_name() {
            return Some(format!("{hours:+03}:00"));
        }
        let sign = ["+", "-"].into_iter().find(|it| self.eat(it))?;
        let (hours, minutes) = match self.digits(&[1, 2, 3, 4])? {
            both if both.len() > 2 => both.split_at(both.len() - 2),
            hours => (
                hours,
                self.eat(":")
                    .then(|| self.digits(&[2]))
                    .flatten()
                    .unwrap_or("00"),
            ),
        };
        // A name in brackets is only a comment.
        _ = self.attempt(|this| {
            _ = this.space();
            this.eat("(").then(|| this.space())?;
            this.zone_name().map(|_| this.space())?;
            this.eat(")").then_some(())
        });
        Some(format!("{sign}{hours:0>2}:{minutes}"))
    }

    fn zone_name(&mut self) -> Option<i32> {
        ZONES.iter().find(|it| self.eat(it.0)).map(|it| it.1)
    }

    fn month(&mut self) -> Option<usize> {
        MONTHS
            .iter()
            .position(|it| self.eat(&it[..3]))
            .map(|it| it + 1)
    }

    fn separator(&mut self) -> Option<()> {
        let space = self.space();
        self.eat("-").then(|| _ = self.space()).or(space)
    }

    /// A run of digits with one of these lengths, or with any if none is given.
    fn digits(&mut self, lengths: &[usize]) -> Option<&'t str> {
        let length = self.0.bytes().take_while(u8::is_ascii_digit).count();
        (length > 0 && (lengths.is_empty() || lengths.contains(&length))).then(|| self.take(length))
    }

    fn space(&mut self) -> Option<()> {
        let length = self.0.len() - self.0.trim_start_matches(is_space).len();
        (length > 0).then(|| _ = self.take(length))
    }

    fn eat(&mut self, word: &str) -> bool {
        let is_next = self
            .0
            .get(..word.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(word));
        is_next.then(|| self.take(word.len())).is_some()
    }

    fn take(&mut self, length: usize) -> &'t str {
        let taken;
        (taken, self.0) = self.0.split_at(length);
        taken
    }

    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }
}
