//! Advice that is worked out after a run.

mod no_match;

pub(crate) use no_match::why_nothing;
