//! Feeds libFuzzer's inputs to the parser that `PARSER` names.
#![no_main]

static PARSER: std::sync::LazyLock<fn(&[u8])> = std::sync::LazyLock::new(|| {
    let name = std::env::var("PARSER").expect("PARSER names a parser");
    overstory::fuzz::PARSERS.iter().find(|(known, _)| *known == name).expect("there is such a parser").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| PARSER(bytes));
