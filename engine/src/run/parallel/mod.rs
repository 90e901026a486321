//! A run as a scan that is shared out: workers run the whole plan on a middle, up to a journal of
//! results.

mod commit;
mod groups;
mod job;
mod positions;
mod prefilter;
mod tail;
mod worker;
