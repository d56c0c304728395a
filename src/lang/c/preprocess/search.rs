//! What `cc` is told about one unit: its standard, its macros, and where its headers are.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::flags::{Flag, Kind};
use super::host::{Host, holds_c_library};
use super::mirror::{Mirror, folder_of};

const STANDARD: &str = "gnu17";

/// The folders that a unit's flags name, each kind in its order.
#[derive(Default)]
pub struct Search {
    pub quoted: Vec<PathBuf>,
    pub angled: Vec<PathBuf>,
    pub system: Vec<PathBuf>,
    last: Vec<PathBuf>,
}

impl Search {
    pub fn of(flags: &[Flag]) -> Search {
        let mut search = Search::default();
        for flag in flags.iter().filter(|flag| flag.names_folder()) {
            let folder = PathBuf::from(&flag.value);
            let list = match flag.kind {
                _ if holds_c_library(&folder) => &mut search.last,
                Kind::QuoteFolder => &mut search.quoted,
                Kind::Folder => &mut search.angled,
                Kind::SystemFolder => &mut search.system,
                _ => &mut search.last,
            };
            list.push(folder);
        }
        search
    }

    /// The user's own folders for a name in quotes, or else in angle brackets.
    pub fn folders(&self, is_quoted: bool) -> impl Iterator<Item = &Path> {
        let quoted = self.quoted.iter().filter(move |_| is_quoted);
        quoted.chain(&self.angled).map(PathBuf::as_path)
    }

    fn options(&self, unit: &str, mirror: &Mirror, host: &Host) -> Vec<(&'static str, PathBuf)> {
        // A real folder serves a header whose name a macro computes. In its proper place, it would
        // make `#include_next` find the same header again.
        let own = |option, folders: &[PathBuf]| {
            let copies = folders.iter().map(|folder| (option, mirror.copy_of(folder)));
            let originals = folders.iter().map(|folder| match mirror.has_include_next() {
                true => ("-idirafter", as_own(folder)),
                false => (option, plain(folder)),
            });
            copies.chain(originals).collect::<Vec<_>>()
        };
        let mut options = [own("-iquote", &self.quoted), own("-I", &self.angled)].concat();
        // Only `-I` comes before an `-isystem` that is part of `$CC`.
        let system = if host.is_target() { "-isystem" } else { "-I" };
        options.extend(self.system.iter().map(|folder| (system, plain(folder))));
        options.extend((!host.is_target()).then(|| ("-I", mirror.substitutes())));
        let last = host.last_folders().iter().chain(&self.last);
        options.extend(last.map(|folder| ("-idirafter", plain(folder))));
        options.push(("-idirafter", as_own(folder_of(unit))));
        options
    }

    /// Whether the header is in a folder that `-isystem` names.
    pub fn is_system(&self, header: &str) -> bool {
        self.system.iter().any(|folder| Path::new(header).starts_with(plain(folder)))
    }
}

/// A path that `cc` cannot take for an option, or for a file of options.
fn plain(path: &Path) -> PathBuf {
    Path::new(".").join(path)
}

/// A spelling that [`is_own`] knows.
fn as_own(folder: &Path) -> PathBuf {
    plain(folder).join(".")
}

/// Whether a header that `cc` calls the system's was found in a folder of the user's.
pub fn is_own(header: &str) -> bool {
    header.contains("/./")
}

/// All the arguments that are particular to `unit`.
pub fn arguments(unit: &str, flags: &[Flag], mirror: &Mirror, host: &Host) -> Vec<OsString> {
    let standard = flags.iter().rfind(|flag| flag.kind == Kind::Standard);
    let standard = standard.map_or(STANDARD, |flag| &flag.value);
    let mut arguments = vec![format!("-std={standard}").into()];
    arguments.extend(host.macro_options(standard).into_iter().map(OsString::from));
    let search = Search::of(flags);
    for (option, folder) in search.options(unit, mirror, host) {
        arguments.extend([option.into(), folder.into()]);
    }
    for flag in flags {
        if flag.names_header() {
            let name = Path::new(&flag.value);
            let as_given =
                if flag.value.starts_with(['@', '-']) { plain(name) } else { name.into() };
            let header = mirror.forced_header(name, &search).unwrap_or(as_given);
            arguments.extend([flag.name().into(), header.into()]);
        } else if matches!(flag.kind, Kind::Define | Kind::Undefine) {
            // `cc` then complains that this is no name.
            let is_nameless = flag.value.is_empty() || flag.value.starts_with('@');
            let value = if is_nameless { "=" } else { &flag.value };
            arguments.push(format!("{}{value}", flag.name()).into());
        }
    }
    // It would put checked functions, which are not modelled, in place of the plain ones.
    arguments.push("-U_FORTIFY_SOURCE".into());
    arguments.push(mirror.copy_of(Path::new(unit)).into());
    arguments
}
