//! The folders of `src` are layers, and imports only go down.

use std::path::{Path, PathBuf};

use crate::support::project;

/// A module may use only those before it.
const MODULES: &[&str] = &[
    "base::limits",
    "base::coverage",
    "base::schedule::tuning",
    "base::schedule::cores",
    "base::budget",
    "base::schedule",
    "base::text",
    "base::question",
    "system::table",
    "system::program",
    "system::narrate",
    "system::stepper",
    "engine::net",
    "engine::table",
    "engine",
    "lower",
    "lang::c",
    "lang",
    "session::rules",
    "session::decide",
    "session::trace",
    "session::story",
    "session::debugger",
    "front::export",
    "front::tui",
    "front::cli",
    "front::api",
];

/// Tests may use any layer.
fn is_test_code(path: &Path) -> bool {
    let is_for_tests = |part: &str| part.contains("test") || part == "reference";
    path.iter().any(|part| is_for_tests(&part.to_string_lossy()))
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|it| it == "rs")).collect()
}

/// The place in [`MODULES`] of the module that a path such as `lang::c::ir` is in.
fn rank(path: &str) -> Option<usize> {
    MODULES.iter().position(|module| {
        let rest = path.strip_prefix(module);
        rest.is_some_and(|rest| !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'))
    })
}

#[test]
fn no_module_uses_one_above_it() {
    let root = PathBuf::from(project("src"));
    let mut imports = 0;
    let mut upward = Vec::new();
    for file in sources(&root) {
        let relative = file.strip_prefix(&root).unwrap();
        if is_test_code(relative) || relative.iter().count() == 1 {
            continue;
        }
        let module = relative.with_extension("").to_string_lossy().replace('/', "::");
        let Some(own) = rank(&module) else {
            assert!(module.split("::").nth(1) == Some("mod"), "{module} is in no layer");
            continue;
        };
        let text = std::fs::read_to_string(&file).unwrap();
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for used in product.split("crate::").skip(1) {
            imports += 1;
            if !used.starts_with("testing") && rank(used).is_none_or(|rank| rank > own) {
                upward.push(format!("{module} uses {}", used.lines().next().unwrap()));
            }
        }
    }
    assert!(imports > 500, "only {imports} imports were seen");
    assert!(upward.is_empty(), "{upward:#?}");
}
