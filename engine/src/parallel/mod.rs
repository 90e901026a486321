//! Record-parallel scans by checked speculation.
//!
//! Workers take turns to read a piece. Each cuts its piece at the first and the last place that
//! looks like the start of a record, and scans the middle, assuming the *anchor*: the state that
//! the committing thread was in at some earlier record. The middle counts only if it ended in that
//! state again.
//!
//! The committing thread takes the pieces in order. It scans a piece's head itself; if that really
//! leaves it in the anchor's state, the middle's results are the ones that it would have got, so it
//! takes them and goes on with the tail. Otherwise it scans the middle too. No byte waits for a
//! later read, so a live pipe gets each match at once.
//!
//! Recovery speculates on one thread too. It must check a record before it raises its events, which
//! is a second scan; a worker needs only one, since its results can be thrown away. So does a job
//! that skips records on a guess.

mod coordinator;
mod cuts;
mod guess;
mod job;
mod markup;
mod read;
mod threads;
mod waiter;
mod worker;

pub(crate) use coordinator::Pieces;
pub(crate) use cuts::RecordLevel;
pub(crate) use job::{Commit, Committer, Job, Middle, Speculation};
pub(crate) use read::{Parallelism, read_alone, read_on_threads};
