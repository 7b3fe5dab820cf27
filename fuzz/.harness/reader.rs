//! The fuzz target. The variable `READER` says which reader gets the input.
#![no_main]

use std::sync::LazyLock;

use turnout::fuzzing::Reader;

static READER: LazyLock<Reader> =
    LazyLock::new(|| std::env::var("READER").ok().and_then(|name| Reader::named(&name)).expect("READER names a reader"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    READER.accepts(bytes);
});
