#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dcps_fuzz::source("input.tts", bytes));
