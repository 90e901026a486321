//! Entities, and what a reference stands for.

use super::Dtd;
use super::tables::Entity;
use super::tables::Internal;
use crate::error::{Error, ErrorKind};
use crate::mode::Mode;
use crate::sax::fault::{Fault, OR_RECOVER, Scan, brief};
use crate::sax::reference::{self, Reference};

/// Expansion recurses, so it needs a bound that a small stack can bear.
const DEEPEST: usize = 40;

pub(in crate::sax) enum Replacement<'a> {
    Char(char),
    Text(&'a str),
    Declared(&'a Internal),
}

/// What a well-formed reference, given with its `&` and `;`, stands for.
pub(in crate::sax) fn replacement<'a>(
    dtd: Option<&'a Dtd>,
    reference: Reference,
    written: &str,
    mode: Mode,
) -> Scan<Replacement<'a>> {
    if let Reference::Char(c) = reference {
        return Ok(Replacement::Char(c));
    }
    if let Some((c, _)) = reference::built_in(written.as_bytes()) {
        return Ok(Replacement::Char(c));
    }
    let name = &written[1..written.len() - 1];
    let (problem, help) = match dtd.and_then(|dtd| dtd.entities.get(name)) {
        Some(Entity::Internal(entity)) => return Ok(Replacement::Declared(entity)),
        Some(Entity::External) => (
            "is external",
            "nothing that a document names is ever opened, so put its text in its place".into(),
        ),
        Some(Entity::Unparsed) => ("is unparsed", "it can only be named in an attribute".into()),
        None => match (reference::html(written), mode) {
            (Some(text), Mode::Lenient) => return Ok(Replacement::Text(text)),
            (Some(_), Mode::Strict) => (
                "is not declared",
                "give its DTD with --dtd FILE, or drop --strict".into(),
            ),
            (None, _) => ("is not declared", help_for_undeclared(dtd)),
        },
    };
    let message = format!("the entity `&{};` {problem}", brief(name));
    Err(Fault::new(0, message).help(format!("{help}{OR_RECOVER}")))
}

/// A DTD that leads to other files is the likeliest cause, and giving the same DTD again would not
/// help.
fn help_for_undeclared(dtd: Option<&Dtd>) -> String {
    const SHOWN: usize = 5;
    let unread = dtd.map_or(&[][..], |dtd| &dtd.unread_files);
    if unread.is_empty() {
        return "give the DTD that declares it with --dtd FILE".into();
    }
    let mut files = unread
        .iter()
        .take(SHOWN)
        .map(|file| format!("`{}`", brief(file)))
        .collect::<Vec<_>>()
        .join(", ");
    if unread.len() > SHOWN {
        files += &format!(" and {} more", unread.len() - SHOWN);
    }
    format!(
        "the DTD names {files}, and no such file is opened: put all declarations in one file for --dtd"
    )
}

/// Checks that an entity may be expanded inside the `open` ones.
pub(in crate::sax) fn check_nesting(
    id: usize,
    mut open: impl ExactSizeIterator<Item = usize>,
) -> Scan<()> {
    if open.len() >= DEEPEST {
        Err(Fault::limit(
            0,
            format!("entities are nested more than {DEEPEST} deep"),
        ))
    } else if open.any(|open| open == id) {
        Err(Fault::new(0, "an entity refers to itself"))
    } else {
        Ok(())
    }
}

/// Moves a fault out of replacement text, to the reference `written` at `at`.
#[cold]
pub(in crate::sax) fn blame(fault: Fault, written: &str, at: usize) -> Fault {
    if fault.error.kind() != ErrorKind::Input {
        return fault.moved_to(at);
    }
    let error = Error::new(
        ErrorKind::Input,
        format!("in `{}`: {}", brief(written), fault.error.message()),
    );
    Fault {
        at,
        error: fault.error.help().into_iter().fold(error, Error::with_help),
    }
}
