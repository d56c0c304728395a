//! Tells whether a `.i` file was made for another target than x86-64 Linux with glibc.
//!
//! Its layouts and constants are fixed in its text, and the library's model would misread them.

use super::{NamedText, markers};
use crate::base::text::Error;
use crate::lang::c::compiler::Scanner;

/// Parts of the paths of system headers.
const FOLDERS: [(&str, &str); 12] = [
    ("/MacOSX", "macOS"),
    ("mingw", "Windows"),
    ("/bits/alltypes.h", "musl"),
    ("/aarch64-", "AArch64"),
    ("/arm-", "32-bit Arm"),
    ("/i386-", "32-bit x86"),
    ("/i686-", "32-bit x86"),
    ("/loongarch64-", "LoongArch"),
    ("/mips64el-", "MIPS"),
    ("/powerpc64le-", "PowerPC"),
    ("/riscv64-", "RISC-V"),
    ("/s390x-", "IBM Z"),
];

/// Beginnings of names that only one system's headers declare.
const NAMES: [(&str, &str); 7] = [
    ("__darwin_", "macOS"),
    ("__assert_rtn", "macOS"),
    ("__mingw_", "Windows"),
    ("__isoc_va_list", "musl"),
    ("__vi", "musl"),
    ("__sFILE", "a BSD or Android"),
    ("__pthread_cleanup_push_imp", "a BSD"),
];

pub fn check(unit: &NamedText) -> Result<(), Error> {
    let Some((target, sign)) = other_target(&unit.text) else { return Ok(()) };
    Err(Error::new(format!(
        "{} was preprocessed for {target} ({sign}), and dcps models x86-64 Linux with glibc",
        unit.path
    ))
    .help("open the `.c` file instead, which means the same on every host"))
}

/// Its name, and what shows it.
fn other_target(text: &str) -> Option<(&'static str, String)> {
    let mut headers = markers(text).filter(|it| it.system).filter_map(|it| it.path);
    let by_folder = headers.find_map(|path| {
        let (_, target) = FOLDERS.iter().find(|(part, _)| path.contains(part))?;
        Some((*target, format!("it includes {path}")))
    });
    let words: Vec<&str> = Scanner::new(text).map(|lexeme| lexeme.text).collect();
    let by_name = || {
        words.iter().find_map(|word| {
            let is_it = |name: &str| *word == name || name.ends_with('_') && word.starts_with(name);
            let (_, target) = NAMES.iter().find(|(name, _)| is_it(name))?;
            Some((*target, format!("it has `{word}`")))
        })
    };
    let by_type = || words.split(|word| *word == ";").find_map(unlike_ours);
    by_folder.or_else(by_name).or_else(by_type).or_else(|| other_mutex(&words))
}

/// `declaration` is the text between two semicolons.
fn unlike_ours(declaration: &[&str]) -> Option<(&'static str, String)> {
    let start = declaration.iter().position(|word| *word == "typedef")?;
    let (name, ty) = declaration[start + 1..].split_last()?;
    let is_spelled_out = ty.iter().all(|word| ["unsigned", "short", "int", "long"].contains(word));
    let longs = ty.iter().filter(|word| **word == "long").count();
    let target = match (*name, longs) {
        _ if !is_spelled_out => return None,
        ("size_t" | "__ssize_t", 0) => "a 32-bit target",
        ("size_t", 2) => "Windows",
        ("__nlink_t", 0) => "AArch64 or another processor",
        ("wchar_t", 0) if ty.contains(&"unsigned") => "AArch64 or another processor",
        _ => return None,
    };
    Some((target, format!("its `{name}` is `{}`", ty.join(" "))))
}

/// glibc's `pthread_mutex_t` ends with its size.
fn other_mutex(words: &[&str]) -> Option<(&'static str, String)> {
    let end = words.windows(2).position(|pair| pair == ["}", "pthread_mutex_t"])?;
    let fields = &words[end.saturating_sub(12)..end];
    let size = fields.windows(3).find(|field| field[..2] == ["__size", "["])?[2];
    (size != "40").then(|| ("another processor", format!("its mutex has {size} bytes")))
}
