//! The exit status.

use std::io;

use crate::report::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Found = 0,
    NotFound = 1,
    Failed = 2,
}

impl Status {
    pub fn of(found: bool) -> Status {
        if found {
            Status::Found
        } else {
            Status::NotFound
        }
    }

    /// A reader that has closed the pipe has had all it wanted.
    pub fn after_writing(written: io::Result<()>) -> Result<Status, Failure> {
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::new(format!("cannot write the output: {error}")))
            }
            _ => Ok(Status::Found),
        }
    }
}
