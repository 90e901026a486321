//! No input makes the scanner panic, and neither slicing nor instruction set changes its result.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| twigrep::fuzz_scanner(data));
