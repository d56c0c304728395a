//! The fuzzer's targets for the system, for assembly and for `compile_commands.json`, on seeded bytes.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::fuzz_targets::{assembly, system};

/// Of an odd length, for which no target searches by the clock.
fn inputs(count: u64) -> impl Iterator<Item = [u8; 99]> {
    (0..count).map(|seed| {
        let mut bytes = [0; 99];
        ChaCha8Rng::seed_from_u64(seed).fill_bytes(&mut bytes);
        bytes
    })
}

#[test]
fn no_use_of_the_system_panics() {
    let steps = inputs(600).map(|bytes| system::interpret(&bytes).expect("it compiles"));
    let went_far = steps.filter(|&steps| steps > 25).count();
    assert!(went_far > 200, "{went_far}");
}

#[test]
fn no_assembly_panics() {
    let steps = inputs(1000).map(|bytes| assembly::interpret(&bytes).expect("it compiles"));
    let went_far = steps.filter(|&steps| steps > 2).count();
    assert!(went_far > 100, "{went_far}");
}

#[test]
fn no_compilation_database_panics() {
    let clean = r#"[{"directory": "/é", "file": "a.c", "command": "cc -DA='1 2' -I x -Wp,-UB -c a.c"},
        {"directory": ".", "file": "../b.c", "arguments": ["cc", "-std=c11", "-include", "h", "-x", "c"]}]"#;
    assert_eq!(dcps::read_compile_commands(clean.as_bytes()), Some(2));
    let mut read = 0;
    for choices in inputs(3000) {
        let mut bytes = clean.as_bytes().to_vec();
        for edit in choices.chunks(3).take(1 + usize::from(choices[98] % 3)) {
            let at = usize::from(edit[0]) % bytes.len();
            match edit[1] % 4 {
                0 => bytes[at] = edit[2],
                1 => bytes.insert(at, b"\"'\\,-= \n"[usize::from(edit[2] % 8)]),
                2 if edit[2] < 32 => bytes.truncate(at + 1),
                _ => bytes[at] = bytes[usize::from(edit[2]) % bytes.len()],
            }
        }
        read += usize::from(dcps::read_compile_commands(&bytes).is_some());
    }
    assert!((300..2700).contains(&read), "{read}");
}
