#![no_main]

// A `.i` file goes to the compiler as it is, so no preprocessor runs.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dcps_fuzz::source("input.i", bytes));
