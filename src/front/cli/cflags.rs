//! Prepares a command line for clap: gcc's flags get spellings that it can read, and a build
//! supplies the sources that are not named.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, Command, FromArgMatches};

use super::settings::Settings;
use crate::base::text::Error;
use crate::lang::c::{Flag, FlagKind};

/// gcc's flags with two dashes that people paste.
const LONG: [&str; 4] = ["--param", "--coverage", "--pedantic", "--sysroot"];

pub fn prepare(words: Vec<OsString>, command: Command) -> Result<Vec<OsString>, Error> {
    let mut words = respell(words, &command)?;
    let end = words.iter().position(|word| word == "--").unwrap_or(words.len());
    if words[..end].iter().any(|word| word.to_string_lossy().starts_with("--compile-commands")) {
        let sources = unnamed_sources(&words, command)?;
        words.splice(end..end, sources.into_iter().map(|source| plain(source).into()));
    }
    Ok(words)
}

/// None, if a file is named or clap has something else to complain of.
fn unnamed_sources(words: &[OsString], command: Command) -> Result<Vec<String>, Error> {
    let optional = |it: Arg| if it.get_id() == "file" { it.required(false) } else { it };
    let lenient = command.mut_subcommands(|subcommand| subcommand.mut_args(optional));
    let Ok(matches) = lenient.try_get_matches_from(words) else { return Ok(Vec::new()) };
    let matches = matches.subcommand().map_or(&matches, |(_, inner)| inner);
    match (matches.try_get_one::<PathBuf>("file"), Settings::from_arg_matches(matches)) {
        (Ok(None), Ok(settings)) if !matches.ids().any(|id| id == "trace") => {
            settings.program_of_build()
        }
        _ => Ok(Vec::new()),
    }
}

/// `words`, with each of gcc's flags as a `--cflag`, or as our own `-D` or `-I`.
fn respell(words: Vec<OsString>, command: &Command) -> Result<Vec<OsString>, Error> {
    let own: Vec<&Arg> =
        command.get_subcommands().chain([command]).flat_map(Command::get_arguments).collect();
    let mut kept: Vec<(OsString, Option<Flag>)> = Vec::new();
    let mut words = words.into_iter();
    kept.extend(words.next().map(|program| (program, None)));
    while let Some(word) = words.next() {
        let text = word.to_str().unwrap_or_default();
        if !is_for_gcc(text, &own) {
            let following = if text == "--" { usize::MAX } else { takes_dash(text, &own).into() };
            kept.push((word, None));
            kept.extend(words.by_ref().take(following).map(|word| (word, None)));
            continue;
        }
        let mut rest = words.by_ref().map(|word| word.to_string_lossy().into_owned());
        let flags = Flag::read(text, &mut rest).map_err(Error::new)?;
        if flags.is_empty() {
            return Err(Error::new(format!(
                "`{text}` is no option of dcps, nor a flag that it knows"
            ))
            .help("`--help` lists both"));
        }
        for flag in flags {
            if flag.kind == FlagKind::Define {
                kept.retain(|(_, old)| {
                    !old.as_ref().is_some_and(|it| it.is_undone_by(&flag.value))
                });
            }
            let word = match flag.kind {
                FlagKind::Define | FlagKind::Folder => format!("{}={}", flag.name(), flag.value),
                _ => format!("--cflag={flag}"),
            };
            kept.push((word.into(), Some(flag)));
        }
    }
    Ok(kept.into_iter().map(|(word, _)| word).collect())
}

fn is_for_gcc(word: &str, own: &[&Arg]) -> bool {
    match word.strip_prefix('-').and_then(|rest| rest.chars().next()) {
        // clap has always let `=` stand before their values.
        Some('D' | 'I') => !word[2..].starts_with('='),
        Some('h' | 'V') | None => false,
        Some('-') => word.split('=').next().is_some_and(|name| LONG.contains(&name)),
        Some(letter) => {
            letter.is_ascii_alphabetic() && own.iter().all(|it| it.get_short() != Some(letter))
        }
    }
}

/// Whether `word` is an option whose value may begin with a dash.
fn takes_dash(word: &str, own: &[&Arg]) -> bool {
    let Some(name) = word.strip_prefix("--") else { return false };
    own.iter().any(|it| it.get_long() == Some(name) && it.is_allow_hyphen_values_set())
}

/// A path that cannot be taken for an option.
fn plain(path: String) -> String {
    if path.starts_with('-') { format!("./{path}") } else { path }
}
