//! No text makes the query compiler or its rewrites panic.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| twigrep::fuzz_query(text));
