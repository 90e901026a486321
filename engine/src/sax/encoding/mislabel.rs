//! Finds UTF-8 in input that declares a one-byte encoding.
//!
//! It looks at whole runs of bytes above ASCII, and holds a run back until it has ended, so the
//! slicing of the input changes nothing.

use super::label::Encoding;

/// A longer run is judged by its start.
const LONGEST_RUN: usize = 32;

pub(in crate::sax) struct MislabelCheck {
    pub declared: Encoding,
    run: Vec<u8>,
    /// How many more runs are looked at.
    runs_left: u32,
}

/// What the next bytes are.
pub(in crate::sax) enum Next {
    /// So many are ASCII, and can be decoded at once.
    Ascii(usize),
    /// So many have been added to a run that may go on.
    Held(usize),
    /// The run has ended; none has been read.
    RunEnded,
}

impl MislabelCheck {
    pub fn new(declared: Encoding) -> Option<Self> {
        // In Western text, a run that is valid UTF-8 is hardly ever meant. In Cyrillic, a short
        // word may be one.
        let is_western =
            declared == Encoding::Latin1 || declared == Encoding::Web(encoding_rs::WINDOWS_1252);
        declared.is_one_byte().then(|| Self {
            declared,
            run: Vec::new(),
            runs_left: if is_western { 100 } else { 1 },
        })
    }

    /// `bytes` are not empty.
    pub fn next(&mut self, bytes: &[u8]) -> Next {
        let room = LONGEST_RUN - self.run.len();
        match bytes
            .iter()
            .take(room)
            .take_while(|byte| !byte.is_ascii())
            .count()
        {
            0 if self.run.is_empty() => {
                Next::Ascii(encoding_rs::Encoding::ascii_valid_up_to(bytes))
            }
            0 => Next::RunEnded,
            more => {
                self.run.extend_from_slice(&bytes[..more]);
                Next::Held(more)
            }
        }
    }

    pub fn is_in_run(&self) -> bool {
        !self.run.is_empty()
    }

    /// The run that was held back, and whether it looks like UTF-8.
    pub fn take_run(&mut self) -> (Vec<u8>, bool) {
        let run = std::mem::take(&mut self.run);
        let is_utf8 = match str::from_utf8(&run) {
            Ok(text) => !text.is_empty(),
            Err(error) => run.len() == LONGEST_RUN && error.error_len().is_none(),
        };
        self.runs_left = if is_utf8 { 0 } else { self.runs_left - 1 };
        (run, is_utf8)
    }

    pub fn is_done(&self) -> bool {
        self.runs_left == 0
    }
}
