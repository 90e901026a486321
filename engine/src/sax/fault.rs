//! Errors that know their offset in a buffer, but not yet their line and column.

use std::borrow::Cow;

use super::chars::floor_boundary;
use crate::error::{Error, ErrorKind};

pub(super) type Scan<T> = Result<T, Fault>;

pub(super) const CUT_SHORT: &str = "it may have been cut short; --recover keeps what is whole";
pub(super) const IS_HTML: &str = "HTML is not XML: convert it first, as with `tidy -asxml`; --recover is only for HTML between records";
pub(super) const DROP_STRICT: &str = "it is accepted without --strict";
/// Ends the help for a fault that has a better cure than recovery.
pub(super) const OR_RECOVER: &str = "; --recover passes over the record";

#[derive(Debug)]
pub(super) struct Fault {
    pub at: usize,
    pub error: Error,
}

impl Fault {
    #[cold]
    pub fn new(at: usize, message: impl Into<String>) -> Self {
        Self {
            at,
            error: Error::new(ErrorKind::Input, message),
        }
    }

    #[cold]
    pub fn limit(at: usize, message: impl Into<String>) -> Self {
        Self {
            at,
            error: Error::new(ErrorKind::Limit, message),
        }
    }

    /// Something other than `wanted` is at `at`.
    #[cold]
    pub fn expected(text: &str, at: usize, wanted: &str) -> Self {
        match text[at..].chars().next() {
            Some(found) => Self::new(
                at,
                format!("expected {wanted}, found `{}`", found.escape_debug()),
            ),
            None => Self::new(at, format!("expected {wanted}, found nothing more")),
        }
    }

    #[cold]
    pub fn too_large(at: usize, what: &str, limit: usize) -> Self {
        Self::limit(at, format!("{what} needs more than {limit} bytes"))
            .help("raise the limit with --max-memory")
    }

    #[cold]
    pub fn too_deep(at: usize, limit: usize) -> Self {
        Self::limit(at, format!("elements are nested more than {limit} deep"))
            .help("raise the limit with --max-depth")
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self {
            at: self.at,
            error: self.error.with_help(help),
        }
    }

    /// The same fault, blamed on another place.
    pub fn moved_to(self, at: usize) -> Self {
        Self {
            at,
            error: self.error,
        }
    }
}

/// A name cut to a length that suits a message.
pub(super) fn brief(name: &str) -> Cow<'_, str> {
    const LONGEST: usize = 80;
    if name.len() <= LONGEST {
        name.into()
    } else {
        format!("{}…", &name[..floor_boundary(name, LONGEST)]).into()
    }
}
