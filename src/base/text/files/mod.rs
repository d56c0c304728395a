//! Reading with a size limit, and writing so that a failure leaves the old file whole.
//!
//! Everywhere here, `-` is standard input or output.

mod destination;
mod interrupt;
mod replace;

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::Error;
use destination::Destination;
pub use destination::{
    MOST_LINKS, has_content, is_dash, is_same_file, is_standard_input, is_stream,
};
pub use interrupt::{
    finish_work_before_signals, hand_over_signals, is_ending, uninterrupted, wind_up,
};

/// What messages call the input at `path`.
pub fn input_name(path: &Path) -> String {
    if is_dash(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}

/// Opens a file, a pipe or standard input for reading.
pub fn open(path: &Path) -> Result<File, Error> {
    let file = if is_standard_input(path) {
        io::stdin().as_fd().try_clone_to_owned().map(File::from)
    } else {
        File::open(path)
    };
    file.map_err(|error| failure("read", &input_name(path), &error))
}

/// All of `path`, unless that is more than `limit` bytes.
pub fn read(path: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    read_with_limit_from(path, |_| limit)
}

/// Like [`read`], where the limit depends on the first few thousand bytes.
pub fn read_with_limit_from(
    path: &Path,
    limit_of: impl FnOnce(&[u8]) -> usize,
) -> Result<Vec<u8>, Error> {
    let name = input_name(path);
    let file = open(path)?;
    let read_more = |bytes: &mut Vec<u8>, most: usize| {
        let more = (&file).take(most as u64).read_to_end(bytes);
        more.map_err(|error| failure("read", &name, &error))
    };
    let mut bytes = Vec::new();
    let has_more = read_more(&mut bytes, HEAD_BYTES)? == HEAD_BYTES;
    let limit = limit_of(&bytes);
    let size = file.metadata().map_or(0, |metadata| metadata.len() as usize);
    check_size(&name, size, limit)?;
    if has_more {
        bytes.reserve(size);
        read_more(&mut bytes, limit)?;
    }
    check_size(&name, bytes.len(), limit)?;
    Ok(bytes)
}

/// How much of a file is enough to tell what it is.
pub const HEAD_BYTES: usize = 4096;

/// Refuses an input of more than `limit` bytes.
pub fn check_size(name: &str, bytes: usize, limit: usize) -> Result<(), Error> {
    if bytes > limit {
        return Err(Error::new(format!("{name} is larger than the limit of {} MiB", limit >> 20)));
    }
    Ok(())
}

/// One write, which another thread can watch and cancel through a clone.
#[derive(Clone, Debug, Default)]
pub struct Writing {
    is_private: bool,
    ignores_closed_pipe: bool,
    is_cancelled: Arc<AtomicBool>,
    bytes: Arc<AtomicU64>,
}

impl Writing {
    /// If the file is new, only its owner may read it.
    pub fn private() -> Self {
        Writing { is_private: true, ..Writing::default() }
    }

    /// If it is a pipe whose reader leaves, the write ends there without an error.
    pub fn until_pipe_closes() -> Self {
        Writing { ignores_closed_pipe: true, ..Writing::default() }
    }

    /// Makes the write fail soon and leave the old file, unless all is written already.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn bytes_written(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }

    /// Sends what `content` writes to `path`. A descriptor, device or pipe is written in place. A
    /// file is replaced only once all is there, and keeps its links, owner and permissions.
    pub fn write(
        &self,
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let fill = |out: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, Watched { out, writing: self });
            content(&mut out)?;
            out.flush()
        };
        let written = Destination::of(path).and_then(|destination| match destination {
            Destination::File(target) => replace::replace(&target, self.is_private, fill),
            Destination::Descriptor(number) => fill(&mut destination::duplicate(number)?),
            Destination::Device(device) => fill(&mut File::options().append(true).open(device)?),
        });
        match written {
            Ok(()) => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.ignores_closed_pipe => {
                Ok(())
            }
            Err(error) if is_dash(path) => Err(failure("write", "the output", &error)),
            Err(error) => Err(failure("write", &path.display().to_string(), &error)),
        }
    }
}

/// [`Writing::write`], for a write that nobody watches.
pub fn write_atomically(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    Writing::default().write(path, content)
}

struct Watched<'a> {
    out: &'a mut dyn Write,
    writing: &'a Writing,
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.writing.is_cancelled.load(Ordering::Relaxed) {
            return Err(io::Error::other("it was cancelled"));
        }
        let count = self.out.write(bytes)?;
        self.writing.bytes.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// `cannot ACTION NAME: cause`, without the system's error number.
pub fn failure(action: &str, name: &str, error: &io::Error) -> Error {
    let cause = error.to_string();
    let cause = cause.split(" (os error").next().unwrap_or(&cause);
    Error::new(format!("cannot {action} {name}: {cause}"))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// A file that is replaced by renaming, and one that has to be written in place.
    fn old_files(folder: &Path) -> [std::path::PathBuf; 2] {
        let paths = [folder.join("single"), folder.join("linked")];
        for path in &paths {
            fs::write(path, "old").unwrap();
        }
        fs::hard_link(&paths[1], folder.join("link")).unwrap();
        paths
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        for path in old_files(folder.path()) {
            let error = write_atomically(&path, |out| {
                out.write_all(b"half")?;
                out.flush()?;
                Err(io::ErrorKind::StorageFull.into())
            });
            assert!(error.unwrap_err().to_string().contains("no storage space"));
            assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        }
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
    }

    #[test]
    fn a_write_reports_its_progress_and_can_be_cancelled() {
        let folder = tempfile::tempdir().unwrap();
        for path in old_files(folder.path()) {
            let writing = Writing::default();
            let watcher = writing.clone();
            let error = writing.write(&path, |out| {
                out.write_all(b"half")?;
                out.flush()?;
                assert_eq!(watcher.bytes_written(), 4);
                assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3, "a draft has a name");
                watcher.cancel();
                out.write_all(b"the rest")
            });
            assert!(error.unwrap_err().to_string().contains("cancelled"));
            assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        }
    }

    #[test]
    fn a_reader_of_the_old_file_never_sees_the_new_one() {
        let folder = tempfile::tempdir().unwrap();
        let [path, _] = old_files(folder.path());
        let reader = File::open(&path).unwrap();
        write_atomically(&path, |out| out.write_all(b"new")).unwrap();
        assert_eq!(io::read_to_string(reader).unwrap(), "old");
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    }

    #[test]
    fn hard_links_see_longer_and_shorter_content() {
        let folder = tempfile::tempdir().unwrap();
        let [_, path] = old_files(folder.path());
        for text in ["a longer text", "short", ""] {
            write_atomically(&path, |out| out.write_all(text.as_bytes())).unwrap();
            assert_eq!(fs::read_to_string(folder.path().join("link")).unwrap(), text);
        }
    }
}
