//! gcc's flags: which are honoured, which change nothing here, and which are refused.
//!
//! A flag reaches `cc` only as one of the [`Kind`]s, so none can make it run or write anything.

use std::fmt;
use std::iter::empty as none;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Define,
    Undefine,
    Folder,
    QuoteFolder,
    SystemFolder,
    LastFolder,
    Include,
    IncludeMacros,
    Standard,
    /// It only advises the compiler or the linker. The value is the whole flag.
    Harmless,
}

/// Each takes a value, which is the rest of the word or else the next one.
const HONOURED: [(&str, Kind); 9] = [
    ("-D", Kind::Define),
    ("-U", Kind::Undefine),
    ("-I", Kind::Folder),
    ("-iquote", Kind::QuoteFolder),
    ("-isystem", Kind::SystemFolder),
    ("-idirafter", Kind::LastFolder),
    ("-include", Kind::Include),
    ("-imacros", Kind::IncludeMacros),
    ("-std=", Kind::Standard),
];

/// The beginnings of flags that would give a program another meaning, with what they change.
const REFUSED: [(&str, &str); 10] = [
    ("-m16 -m32 -mx32 -mabi=ilp32 -mabi=ms -mbig-endian -mthumb -mcpu=cortex-m", "the target"),
    ("-funsigned-char -fno-signed-char", "the sign of `char`"),
    ("-funsigned-bitfields -fno-signed-bitfields", "the sign of bit-fields"),
    (
        "-fshort-enums -fshort-wchar -fpack-struct -fsso-struct -mms-bitfields \
         -mlong-double-64 -mlong-double-128",
        "the layout of types",
    ),
    ("-ftrapv -fsingle-precision-constant -mfpmath=387", "what arithmetic gives"),
    ("-fexec-charset -fwide-exec-charset", "the bytes of strings"),
    (
        "-fopenmp -fopenacc -fgnu-tm -fblocks -fms-extensions -fplan9-extensions -traditional \
         -masm=intel",
        "the language",
    ),
    ("-finstrument-functions -nostartfiles -nostdlib", "which functions run"),
    ("-Wl,--wrap -Wl,-wrap -Wl,--defsym -Wl,-defsym", "what a name is linked to"),
    ("-nostdinc -undef -iprefix -iwithprefix", "what the system's headers say"),
];

const HARMLESS: &str = "-c -s -w -p -pg -pipe -pie -no-pie -pthread -pthreads -pedantic \
    -pedantic-errors -rdynamic -shared -static -static-pie -static-libgcc --coverage --pedantic \
    -MD -MMD -MP";
const HARMLESS_BEGINNINGS: &str = "-O -g -W -f -m -l -L -MF -MT -MQ --param= --sysroot= -isysroot";
/// Harmless too, with the next word.
const HARMLESS_PAIRS: &str = "-l -L -MF -MT -MQ --param --sysroot -isysroot -arch -framework \
    -Xassembler -mllvm -include-pch -o";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flag {
    pub kind: Kind,
    pub value: String,
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn begins_as(list: &str, word: &str) -> bool {
    list.split(' ').any(|beginning| word.starts_with(beginning))
}

impl Flag {
    /// The flags that `word` stands for, which may take the next word too. None, if it is unknown.
    pub fn read(word: &str, rest: &mut dyn Iterator<Item = String>) -> Result<Vec<Flag>, String> {
        let mut next = || rest.next().ok_or_else(|| format!("`{word}` needs a value"));
        let one = |kind, value: &str| Ok(vec![Flag { kind, value: value.to_owned() }]);
        if let Some((_, what)) = REFUSED.iter().find(|(list, _)| begins_as(list, word)) {
            return Err(format!("dcps does not model `{word}`, which changes {what}"));
        }
        // The linker takes several in one word.
        if let Some(passed) = word.strip_prefix("-Wl,").filter(|passed| passed.contains(',')) {
            for part in passed.split(',') {
                Flag::read(&format!("-Wl,{part}"), &mut none())?;
            }
        }
        if let Some(passed) = word.strip_prefix("-Wp,") {
            let flags = Flag::read_all(passed.split(',').map(str::to_owned))?;
            return if flags.is_empty() { one(Kind::Harmless, word) } else { Ok(flags) };
        }
        if is_among(HARMLESS_PAIRS, word) {
            return one(Kind::Harmless, &format!("{word} {}", next()?));
        }
        for (name, kind) in HONOURED {
            match (word.strip_prefix(name), kind) {
                (None, _) => {}
                (Some(name), Kind::Standard) => return one(kind, &standard(name)?),
                (Some(""), _) => return one(kind, &next()?),
                (Some(value), _) => return one(kind, value),
            }
        }
        match word {
            "-ansi" => one(Kind::Standard, "c90"),
            "-mcx16" => one(Kind::Define, "__GCC_HAVE_SYNC_COMPARE_AND_SWAP_16"),
            "-ffreestanding" => one(Kind::Define, "__STDC_HOSTED__=0"),
            "-Xlinker" => Flag::read(&format!("-Wl,{}", next()?), &mut none()),
            "-target" => Flag::read(&format!("--target={}", next()?), &mut none()),
            "-x" => Flag::read(&format!("-x{}", next()?), &mut none()),
            "-xc" | "-xnone" => one(Kind::Harmless, word),
            _ if word.starts_with("-x") => Err(format!("`{word}` is not C, and dcps reads only C")),
            _ if is_among(HARMLESS, word) || begins_as(HARMLESS_BEGINNINGS, word) => {
                one(Kind::Harmless, word)
            }
            _ => match word.strip_prefix("--target=") {
                Some(host) if begins_as("x86_64 amd64 aarch64 arm64", host) => {
                    one(Kind::Harmless, word)
                }
                Some(_) => Err(format!("dcps does not model `{word}`, which changes the target")),
                None => Ok(Vec::new()),
            },
        }
    }

    /// The known flags among `words`.
    pub fn read_all(mut words: impl Iterator<Item = String>) -> Result<Vec<Flag>, String> {
        let mut flags = Vec::new();
        while let Some(word) = words.next() {
            flags.extend(Flag::read(&word, &mut words)?);
        }
        Ok(flags)
    }

    pub fn matters(&self) -> bool {
        self.kind != Kind::Harmless
    }

    pub fn names_folder(&self) -> bool {
        use Kind::{Folder, LastFolder, QuoteFolder, SystemFolder};
        matches!(self.kind, Folder | QuoteFolder | SystemFolder | LastFolder)
    }

    pub fn names_header(&self) -> bool {
        matches!(self.kind, Kind::Include | Kind::IncludeMacros)
    }

    /// Whether a later `-D` of `definition` takes this flag back.
    pub fn is_undone_by(&self, definition: &str) -> bool {
        self.kind == Kind::Undefine && definition.split(['=', '(']).next() == Some(&self.value)
    }

    /// How gcc spells it, without its value.
    pub fn name(&self) -> &'static str {
        HONOURED.iter().find(|known| known.1 == self.kind).map_or("", |known| known.0)
    }
}

/// The name of a standard that old and new compilers both know.
fn standard(name: &str) -> Result<String, String> {
    let dialect = if name.starts_with("gnu") { "gnu" } else { "c" };
    let year = match name.strip_prefix(dialect).or(name.strip_prefix("iso9899:")) {
        Some("89" | "90" | "1990" | "199409") => "90",
        Some("99" | "9x" | "1999" | "199x") => "99",
        Some("11" | "1x" | "2011") => "11",
        Some("17" | "18" | "2017" | "2018") => "17",
        Some("23" | "2x" | "2024") => "2x",
        _ if name.contains("++") => {
            return Err(format!("`-std={name}` is C++, and dcps reads only C"));
        }
        _ => return Err(format!("`-std={name}` is no standard of C that dcps knows")),
    };
    Ok(format!("{dialect}{year}"))
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gap = if matches!(self.kind, Kind::Standard | Kind::Harmless) { "" } else { " " };
        write!(f, "{}{gap}{}", self.name(), self.value)
    }
}

impl FromStr for Flag {
    type Err = String;

    /// One flag, with a space before any value that is a word of its own.
    fn from_str(text: &str) -> Result<Self, String> {
        let takes_word = |name: &str| {
            HONOURED.iter().any(|known| known.0 == name) || is_among(HARMLESS_PAIRS, name)
        };
        let apart = text.split_once(' ').filter(|(name, _)| takes_word(name));
        let (word, value) = apart.map_or((text, None), |(word, value)| (word, Some(value.into())));
        match <[Flag; 1]>::try_from(Flag::read(word, &mut value.into_iter())?) {
            Ok([flag]) => Ok(flag),
            Err(_) => Err(format!("`{text}` is not a flag of gcc's that dcps knows")),
        }
    }
}
