#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dcps::Run::parse("input.ron", bytes).into_iter().for_each(dcps_fuzz::exercise));
