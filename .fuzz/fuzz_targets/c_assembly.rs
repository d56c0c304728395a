#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = dcps_fuzz::assembly::interpret(bytes);
});
