//! Picks a program out of a build: the source with `main`, and those that it needs.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::compiler::{self, Linkage};
use super::preprocess::{Database, Flag, Inputs, preprocess};
use crate::base::limits;
use crate::base::text::{Error, counted, listed};

/// Programs that an error lists.
const CHOICES_SHOWN: usize = 20;

pub struct Chosen {
    /// The one with `main` is first.
    pub sources: Vec<String>,
    /// Each C source that could not be read, and why.
    pub unread: Vec<(String, Error)>,
}

struct Source {
    path: String,
    linkage: Linkage,
}

impl Source {
    fn has_main(&self) -> bool {
        self.linkage.defined.iter().any(|name| name == "main")
    }
}

/// The only program of a build. Each source gets `more` flags after its own.
pub fn choose(database: &Database, more: &[Flag]) -> Result<Chosen, Error> {
    let name = database.name();
    let paths = database.sources();
    if paths.len() > limits::C_FILES {
        let error = format!("{name} has more sources than the limit of {}", limits::C_FILES);
        return Err(Error::new(error).help("name those of your program"));
    }
    let mut sources = Vec::new();
    let mut unread = Vec::new();
    for path in paths {
        match linkage(database, &path, more) {
            Ok(linkage) => sources.push(Source { path, linkage }),
            Err(error) => unread.push((path, error)),
        }
    }
    let build = Build::of(&sources);
    let mains: Vec<usize> = (0..sources.len()).filter(|&it| sources[it].has_main()).collect();
    match mains[..] {
        [main] => Ok(Chosen { sources: build.program(main)?, unread }),
        [] if unread.is_empty() => Err(Error::new(format!("no C source in {name} has a `main`"))
            .help(
                "add a test of your own to the build, and name it with the sources that it uses",
            )),
        [] => Err(unread.swap_remove(0).1),
        _ => {
            let programs = counted(mains.len(), "program");
            let mut error = Error::new(format!("{name} has {programs}: name the sources of one"));
            for &main in mains.iter().take(CHOICES_SHOWN) {
                let paths =
                    build.program(main).unwrap_or_else(|_| vec![sources[main].path.clone()]);
                error = error.help(shell_words::join(paths));
            }
            let others = mains.iter().skip(CHOICES_SHOWN).map(|&main| &sources[main].path);
            let others = listed(others, CHOICES_SHOWN, "and");
            Err(if others.is_empty() { error } else { error.help(format!("or that of {others}")) })
        }
    }
}

fn linkage(database: &Database, path: &str, more: &[Flag]) -> Result<Linkage, Error> {
    let flags = [&database.flags_of(path)?, more].concat();
    let inputs = Inputs { files: vec![(path.into(), flags)], edits: Vec::new() };
    compiler::linkage(&preprocess(&inputs)?.0)
}

struct Build<'a> {
    sources: &'a [Source],
    /// By name, the sources without a `main` that define it.
    providers: FxHashMap<&'a str, Vec<usize>>,
}

impl<'a> Build<'a> {
    fn of(sources: &'a [Source]) -> Self {
        let mut providers: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (index, source) in sources.iter().enumerate().filter(|(_, it)| !it.has_main()) {
            for name in &source.linkage.defined {
                providers.entry(name).or_default().push(index);
            }
        }
        Build { sources, providers }
    }

    /// The sources that a linker would take from a library, starting with `main`.
    fn program(&self, main: usize) -> Result<Vec<String>, Error> {
        let mut taken = IndexSet::from([main]);
        let mut open = Vec::new();
        let mut next = 0;
        while let Some(&index) = taken.get_index(next) {
            for name in &self.sources[index].linkage.needed {
                match self.providers.get(name.as_str()).map(Vec::as_slice) {
                    _ if self.sources[main].linkage.defined.contains(name) => {}
                    Some(&[only]) => drop(taken.insert(only)),
                    Some(several) => open.push((name, several)),
                    None => {}
                }
            }
            next += 1;
        }
        let path = |index: &usize| self.sources[*index].path.clone();
        match open.iter().find(|(_, several)| !several.iter().any(|it| taken.contains(it))) {
            Some((name, several)) => {
                let places = listed(several.iter().map(path), 5, "and");
                let main = path(&main);
                Err(Error::new(format!("{main} needs `{name}`, which is defined in {places}"))
                    .help("name the sources of the program"))
            }
            None => Ok(taken.iter().map(path).collect()),
        }
    }
}
