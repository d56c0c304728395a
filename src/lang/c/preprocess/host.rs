//! Makes the host's `cc` preprocess as gcc does on x86-64 Linux with glibc.
//!
//! The library's model knows that target's layouts and constants, and no other's. So whatever the
//! host lacks is replaced: the compiler's macros and headers, and if need be the C library's too.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::cc;
use super::headers::{self, Header};
use crate::base::text::Error;

/// Every C library has this header. glibc's also gives the sizes of its locks.
const PROBE: &str = "#if __has_include(<sys/types.h>)\n#include <sys/types.h>\n#endif\n";

const TARGET_SIGNS: [&str; 3] = ["__x86_64__ 1", "__linux__ 1", "__LP64__ 1"];
const GLIBC_SIGNS: [&str; 3] =
    ["__GLIBC__ 2", "__SIZEOF_PTHREAD_MUTEX_T 40", "__SIZEOF_PTHREAD_ATTR_T 56"];

/// What `-undef` leaves: clang's operators, and what a script called `cc` may define.
const FOREIGN_MACROS: &str = "__clang__ __has_feature __has_extension __has_warning \
    __is_identifier __APPLE__ __MACH__ __aarch64__ __arm64__ __arm__ __i386__ __CHAR_UNSIGNED__";

pub struct Host {
    has_gcc: bool,
    has_glibc: bool,
    /// Where `cc` looks for headers by itself.
    folders: Vec<PathBuf>,
}

impl Host {
    /// Asks `cc`, the first time.
    pub fn get() -> Result<&'static Host, Error> {
        static HOST: OnceLock<Host> = OnceLock::new();
        if let Some(host) = HOST.get() {
            return Ok(host);
        }
        let (macros, report) = cc::probe(PROBE)?;
        Ok(HOST.get_or_init(|| Host::from_probe(&macros, &report)))
    }

    fn from_probe(macros: &str, report: &str) -> Host {
        let defined = || macros.lines().filter_map(|line| line.strip_prefix("#define "));
        let has_all = |signs: &[&str]| signs.iter().all(|sign| defined().any(|it| it == *sign));
        let has = |name: &str| defined().any(|it| it.split(' ').next() == Some(name));
        let is_target = has_all(&TARGET_SIGNS);
        let has_glibc = is_target && has_all(&GLIBC_SIGNS) && !has("__UCLIBC__");
        let is_gcc = has("__GNUC__") && !FOREIGN_MACROS.split_whitespace().any(has);
        let listed = report.lines().skip_while(|line| !line.starts_with("#include <...> search"));
        let folders = listed.skip(1).map_while(|line| line.strip_prefix(' '));
        Host {
            has_gcc: has_glibc && is_gcc,
            has_glibc,
            folders: folders.map(PathBuf::from).filter(|folder| folder.is_dir()).collect(),
        }
    }

    /// The headers of ours that stand in for the host's.
    pub fn substitutes(&self) -> impl Iterator<Item = &'static Header> {
        let compiler = if self.has_gcc { &[] } else { headers::COMPILER };
        compiler.iter().chain(if self.has_glibc { &[] } else { headers::LIBRARY })
    }

    /// Whether the host needs no help.
    pub fn is_target(&self) -> bool {
        self.has_gcc
    }

    /// The folders to search only after the substitutes, though `$CC` may name them with `-I`.
    pub fn last_folders(&self) -> &[PathBuf] {
        if self.has_glibc { &[] } else { &self.folders }
    }

    /// The options that predefine the target's macros, for this `-std`.
    pub fn macro_options(&self, standard: &str) -> Vec<String> {
        let mut options = Vec::new();
        if !self.has_gcc {
            options.extend(["-undef".to_owned(), "-fsigned-char".to_owned()]);
            options.extend(FOREIGN_MACROS.split_whitespace().map(|name| format!("-U{name}")));
            let dialect: &[&str] =
                if standard.starts_with("gnu") { &["linux", "unix"] } else { &["__STRICT_ANSI__"] };
            let inlining = if standard.ends_with("90") { "GNU" } else { "STDC" };
            options.push(format!("-D__GNUC_{inlining}_INLINE__"));
            options.extend(dialect.iter().map(|name| format!("-D{name}")));
            options.extend(headers::predefined().map(|(name, value)| format!("-D{name}={value}")));
        }
        if standard.ends_with("2x") {
            options.extend(headers::C23_KEYWORDS.map(|keyword| format!("-D{keyword}")));
        }
        options
    }

    /// Whether `header` is a part of the host's C library that speaks of another target.
    pub fn is_foreign(&self, header: &str) -> bool {
        let inside =
            self.last_folders().iter().map(|folder| Path::new(header).strip_prefix(folder));
        let parts = ["bits", "asm", "machine", "mach", "_types.h", "sys/_types", "sys/_types.h"];
        inside.flatten().any(|name| parts.iter().any(|part| name.starts_with(part)))
    }
}

/// Whether a folder that a flag names is some C library's, which must not hide the target's.
pub fn holds_c_library(folder: &Path) -> bool {
    let has = |name: &&str| folder.join(name).is_file();
    ["stdio.h", "setjmp.h", "errno.h"].iter().all(has)
        || ["bits/alltypes.h", "bits/wordsize.h"].iter().any(has)
}
