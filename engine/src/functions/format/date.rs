//! The pictures of dates and times.

use super::integer::{DigitPattern, in_digits, spelled};
use super::names::{DAYS, MONTHS};
use super::zone;
use crate::error::{Code, Error, Result};
use crate::syntax::chars::is_space;
use crate::xdm::{AtomicType, DateTime};

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;
/// No component is padded beyond this.
const WIDEST: usize = 1000;

/// What stands between `[` and `]`.
struct Marker<'p> {
    component: char,
    token: &'p str,
    /// The second modifier.
    variant: Option<char>,
    least: Option<usize>,
    most: Option<usize>,
    has_width: bool,
}

fn malformed(picture: &str) -> Error {
    Error::dynamic(
        Code::FOFD1340,
        format!("{picture:?} is no picture of a date or a time"),
    )
}

pub(super) fn format(moment: DateTime, kind: AtomicType, picture: &str) -> Result<String> {
    let mut text = String::new();
    let mut rest = picture;
    while let Some(at) = rest.find(['[', ']']) {
        text += &rest[..at];
        rest = &rest[at..];
        if rest.starts_with("[[") || rest.starts_with("]]") {
            text += &rest[..1];
            rest = &rest[2..];
            continue;
        }
        let (inside, after) = rest
            .strip_prefix('[')
            .and_then(|it| it.split_once(']'))
            .ok_or_else(|| malformed(picture))?;
        let inside = inside.replace(is_space, "");
        let marker = Marker::parse(&inside).ok_or_else(|| malformed(picture))?;
        let absent = match kind {
            AtomicType::Date => "HhPmsf",
            AtomicType::Time => "YMDdFWwE",
            _ => "",
        };
        if absent.contains(marker.component) {
            return Err(Error::dynamic(
                Code::FOFD1350,
                format!("an {kind} has no [{}]", marker.component),
            ));
        }
        text += &marker.format(moment)?;
        rest = after;
    }
    Ok(text + rest)
}

impl Marker<'_> {
    fn parse(text: &str) -> Option<Marker<'_>> {
        let component = text
            .chars()
            .next()
            .filter(|&it| "YMDdFWwHhPmsfZzCE".contains(it))?;
        let (modifiers, width) = text[1..]
            .rsplit_once(',')
            .map_or((&text[1..], None), |it| (it.0, Some(it.1)));
        let (least, most) = width.map_or(("*", "*"), |it| it.split_once('-').unwrap_or((it, "*")));
        let bound = |text: &str| match text {
            "*" => Some(None),
            _ => text
                .parse()
                .ok()
                .filter(|it| (1..=WIDEST).contains(it) && !text.starts_with('+'))
                .map(Some),
        };
        let (least, most) = (bound(least)?, bound(most)?);
        let token = modifiers
            .strip_suffix(['a', 't', 'c', 'o'])
            .filter(|_| modifiers != "a")
            .unwrap_or(modifiers);
        let variant = modifiers[token.len()..].chars().next();
        let has_width = width.is_some();
        (least <= most || most.is_none()).then_some(Marker {
            component,
            token,
            variant,
            least,
            most,
            has_width,
        })
    }

    fn format(&self, moment: DateTime) -> Result<String> {
        let (year, month, day) = moment.date();
        let seconds = (moment.time_of_day() / SECOND) as i64;
        let days = moment.local().div_euclid(DAY);
        // 1970 began on a Thursday. A week belongs to the month and the year of its Thursday.
        let weekday = (days + 3).rem_euclid(7);
        let thursday = || DateTime::new((days - weekday + 3) * DAY, None);
        let day_of_year =
            |it: DateTime| ((it.local() - it.narrowed(AtomicType::GYear).local()) / DAY) as i64 + 1;
        let is_named = matches!(self.token, "N" | "n" | "Nn");
        let number = match self.component {
            'Z' | 'z' => {
                let offset = zone::format(moment.zone, self.token, self.variant == Some('t'));
                return Ok(if self.component == 'z' && !offset.is_empty() {
                    format!("GMT{offset}")
                } else {
                    offset
                });
            }
            'f' => return self.fraction(moment.time_of_day() % SECOND),
            'M' if is_named => return Ok(self.name(MONTHS[month as usize - 1])),
            'F' if is_named || self.token.is_empty() => {
                return Ok(self.name(DAYS[weekday as usize]));
            }
            'P' => return Ok(self.name(if seconds < 12 * 3600 { "Am" } else { "Pm" })),
            'E' => return Ok(self.name(if year < 0 { "BC" } else { "AD" })),
            'C' => return Ok(self.name("AD")),
            'Y' => year.abs(),
            'M' => month,
            'D' => day,
            'd' => day_of_year(moment),
            'F' => weekday as i64 + 1,
            'W' => (day_of_year(thursday()?) + 6) / 7,
            'w' => (thursday()?.date().2 + 6) / 7,
            'H' => seconds / 3600,
            'h' => (seconds / 3600 + 11) % 12 + 1,
            'm' => seconds / 60 % 60,
            _ => seconds % 60,
        };
        self.number(number as u64)
    }

    fn name(&self, name: &str) -> String {
        let name = match self.token {
            "N" => name.to_uppercase(),
            "Nn" => name.into(),
            _ => name.to_lowercase(),
        };
        let kept = self.most.filter(|&most| most < name.len());
        // Three letters are the usual short form.
        let kept = kept.map(|most| self.least.unwrap_or(0).max(3).min(most));
        self.padded(&name[..kept.unwrap_or(name.len())])
    }

    fn padded(&self, text: &str) -> String {
        format!("{text:0$}", self.least.unwrap_or(0))
    }

    fn number(&self, mut number: u64) -> Result<String> {
        let given = DigitPattern::parse(self.token, Code::FOFD1340)?;
        let kept = self.most.or(given
            .as_ref()
            .map(|it| it.places)
            .filter(|&it| it > 1 && !self.has_width));
        if let ('Y', Some(modulus)) = (
            self.component,
            kept.and_then(|it| 10u64.checked_pow(it as u32)),
        ) {
            number %= modulus;
        }
        let is_ordinal = self.variant == Some('o');
        if let Some(text) = spelled(number, self.token, is_ordinal) {
            return Ok(self.padded(&text));
        }
        let mandatory = if "ms".contains(self.component) && !self.has_width && self.token.is_empty()
        {
            2
        } else {
            1
        };
        let mut pattern = given.unwrap_or(DigitPattern {
            mandatory,
            ..DigitPattern::PLAIN
        });
        pattern.mandatory = pattern.mandatory.max(self.least.unwrap_or(0));
        Ok(in_digits(number, &pattern, is_ordinal))
    }

    /// Its pattern is that of an integer, read backwards.
    fn fraction(&self, nanos: i128) -> Result<String> {
        let backwards = |text: &str| text.chars().rev().collect::<String>();
        let mut pattern = DigitPattern::parse(&backwards(self.token), Code::FOFD1340)?
            .unwrap_or(DigitPattern::PLAIN);
        pattern.mandatory = pattern.mandatory.max(self.least.unwrap_or(0));
        let most = match self.most {
            Some(most) => most.max(pattern.places),
            None if pattern.places > 1 && !self.has_width => pattern.places,
            None => usize::MAX,
        };
        let digits = format!("{nanos:09}");
        // The separators do not repeat.
        pattern.places = usize::MAX;
        Ok(backwards(&pattern.apply(&backwards(
            digits[..most.min(9)].trim_end_matches('0'),
        ))))
    }
}
