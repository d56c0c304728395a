#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dcps_fuzz::c::interpret(bytes));
