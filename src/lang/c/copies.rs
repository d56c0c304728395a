//! What `--file` gives a program: copies of files and folders, which are read once.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::base::limits;
use crate::base::text::{Error, files, thousands};

/// By the path that the user gave, or one below it: a file's bytes, or `None` for a folder.
pub type Copies = BTreeMap<String, Option<Vec<u8>>>;

/// Adds a file, or a folder with all that is in it. Links are followed.
pub fn add(copies: &mut Copies, given: &Path) -> Result<(), Error> {
    let refuse = |path: &Path, cause: &str| {
        Error::new(format!("cannot copy {} for `--file`: {cause}", path.display()))
    };
    let mut bytes = size(copies);
    // Each with the real paths of the folders that it lies in.
    let mut pending: Vec<(PathBuf, Vec<PathBuf>)> =
        vec![(given.components().collect(), Vec::new())];
    while let Some((path, mut above)) = pending.pop() {
        let name = path.to_str().ok_or_else(|| refuse(&path, "its name is not UTF-8"))?.to_owned();
        let fails = |error: std::io::Error| refuse(&path, &error.kind().to_string());
        let metadata = path.metadata().map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => refuse(&path, "there is no such file or folder"),
            _ => fails(error),
        })?;
        let mut content = None;
        if metadata.is_dir() {
            let real = path.canonicalize().map_err(fails)?;
            if above.contains(&real) {
                return Err(refuse(&path, "it is a link to a folder that it lies in"));
            }
            above.push(real);
            for entry in path.read_dir().map_err(fails)?.take(limits::C_COPIES + 1) {
                pending.push((entry.map_err(fails)?.path(), above.clone()));
            }
        } else if metadata.is_file() {
            check_size(0, bytes.saturating_add(metadata.len() as usize))?;
            // A file that is called `-` is not standard input.
            content = Some(files::read(&Path::new(".").join(&path), limits::C_COPIED_BYTES)?);
        } else {
            return Err(refuse(&path, "it is neither a plain file nor a folder"));
        }
        bytes += content.as_ref().map_or(0, Vec::len);
        bytes -= copies.insert(name, content).flatten().map_or(0, |earlier| earlier.len());
        check_size(copies.len(), bytes)?;
    }
    Ok(())
}

/// For those that a trace has kept.
pub fn check(copies: &Copies) -> Result<(), Error> {
    check_size(copies.len(), size(copies))
}

fn size(copies: &Copies) -> usize {
    copies.values().flatten().map(Vec::len).sum()
}

fn check_size(count: usize, bytes: usize) -> Result<(), Error> {
    let limit = if count > limits::C_COPIES {
        format!("{} files and folders", thousands(limits::C_COPIES))
    } else if bytes > limits::C_COPIED_BYTES {
        format!("{} MiB", limits::C_COPIED_BYTES >> 20)
    } else {
        return Ok(());
    };
    Err(Error::new(format!("`--file` gives more than the limit of {limit}"))
        .help("name only the files that the program reads, and make those small"))
}
