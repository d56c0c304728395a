#![no_main]

/// These write files, or take as long as they are asked to.
const LEFT_OUT: [&str; 4] = ["save", "write", "random", "minimize"];

libfuzzer_sys::fuzz_target!(|script: &str| {
    let mut run = dcps::Run::parse("run.ron", include_bytes!("../../sessions/bluetooth.ron")).expect("a valid trace");
    for line in script.lines().filter(|line| !LEFT_OUT.iter().any(|word| line.contains(word))) {
        let _ = run.execute(line);
    }
});
