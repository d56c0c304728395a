//! The figures in `docs/benchmarks.md`. Everything is measured on the real binary.
//!
//! `cargo bench --bench figures -- [NAME… | table FILE.tsv [SECS]]`, with the names in [`main`].

mod growth;
mod long;
mod measure;
mod peers;
mod private;
mod programs;
#[path = "../../tests/support/pty.rs"]
mod pty;
mod screen;
mod spin;
mod table;
mod weak;

type Benchmark = fn(&std::path::Path);

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();

    let benchmarks: [(&str, Benchmark); 12] = [
        ("keys", screen::keys),
        ("programs", programs::run),
        ("private", private::compare),
        ("runs", screen::long_runs),
        ("long", long::compare),
        ("spin", spin::compare),
        ("peers", peers::compare),
        ("jobs", peers::jobs),
        ("weak", weak::compare),
        ("growth", growth::bounds_and_states),
        ("chain", growth::chain),
        ("sizes", growth::sizes),
    ];
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["launch", program, rest @ ..] => measure::launch(program, rest),
        ["table", path, rest @ ..] => table::run(path.as_ref(), rest.first().unwrap_or(&"5")),
        chosen => {
            for (name, run) in benchmarks
                .into_iter()
                .filter(|(name, _)| chosen.is_empty() || chosen.contains(name))
            {
                println!("\n## {name}\n");
                run(tempfile::tempdir().expect("a scratch folder").path());
            }
        }
    }
}
