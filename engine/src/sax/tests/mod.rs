mod xmlconf;

use super::Options;
use super::transcript::{Event, Transcript, cross_check};
use crate::mode::Mode;

fn strict() -> Options {
    Options { mode: Mode::Strict, ..Options::default() }
}
