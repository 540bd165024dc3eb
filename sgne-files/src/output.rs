//! Output files: checked before the work starts, and replaced whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{self, Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Error;

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

/// A path that was found to be writable.
#[derive(Debug, Clone)]
pub struct Output {
    path: PathBuf,
    target: Target,
}

#[derive(Debug, Clone)]
enum Target {
    /// A regular file, at the end of any symbolic links. It need not exist.
    File(PathBuf),
    /// A device, a pipe or an open descriptor, which cannot be replaced.
    Stream,
    // These two go through the process's own handles, to stay in order with its other output.
    Stdout,
    Stderr,
}

impl Output {
    /// Refuses a folder, a read-only file, and a path whose folder is missing or takes no new file.
    ///
    /// It changes no file and leaves none behind.
    pub fn check(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref().to_owned();
        match resolve(&path) {
            Ok(target) => Ok(Self { path, target }),
            Err(cause) => Err(Error::Write { path, cause }),
        }
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Replaces the file by `bytes` in one step, so that a reader sees the old or the new content.
    ///
    /// An existing file keeps its permissions, and a symbolic link keeps pointing at it. A device
    /// or a pipe is written directly; a closed pipe is an [`Error::Write`] of kind `BrokenPipe`.
    pub fn write(&self, bytes: impl AsRef<[u8]>) -> Result<(), Error> {
        let bytes = bytes.as_ref();
        let written = match &self.target {
            Target::File(file) => replace(file, bytes),
            Target::Stream => append(&self.path).and_then(|stream| send(stream, bytes)),
            Target::Stdout => send(io::stdout().lock(), bytes),
            Target::Stderr => send(io::stderr().lock(), bytes),
        };
        written.map_err(|cause| Error::Write { path: self.path.clone(), cause })
    }
}

fn resolve(given: &Path) -> io::Result<Target> {
    if given.as_os_str().is_empty() {
        return Err(io::Error::new(ErrorKind::InvalidInput, "the path is empty"));
    }
    let mut path = path::absolute(given)?;
    for _ in 0..MOST_LINKS {
        if let Some(descriptor) = descriptor(&path) {
            return descriptor;
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder(&path).join(target),
            Err(_) => return inspect(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// An open descriptor may lead to a regular file, but replacing that would cut it off.
fn descriptor(path: &Path) -> Option<io::Result<Target>> {
    let numbered = ["/dev/fd", "/proc/self/fd"].iter().any(|fds| folder(path) == Path::new(fds));
    let number = path.file_name()?.to_str().filter(|_| numbered);
    match (path.to_str()?, number) {
        ("/dev/stdout", _) | (_, Some("1")) => Some(Ok(Target::Stdout)),
        ("/dev/stderr", _) | (_, Some("2")) => Some(Ok(Target::Stderr)),
        (_, Some(_)) => Some(fs::metadata(path).map(|_| Target::Stream)),
        _ => None,
    }
}

fn inspect(path: PathBuf) -> io::Result<Target> {
    let is_folder = || io::Error::new(ErrorKind::IsADirectory, "it is a folder; name a file in it");
    if path.to_string_lossy().ends_with(path::is_separator) {
        return Err(is_folder());
    }
    match fs::metadata(&path) {
        Ok(found) if found.is_dir() => return Err(is_folder()),
        Ok(found) if found.permissions().readonly() => {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
        }
        // Opening a named pipe to try it would wait for its reader, and then end its input.
        Ok(found) if !found.is_file() => return Ok(Target::Stream),
        Ok(_) => drop(append(&path)?),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        Err(_) if !folder(&path).is_dir() => {
            let cause = format!("the folder {} does not exist", folder(&path).display());
            return Err(io::Error::new(ErrorKind::NotFound, cause));
        }
        Err(_) => {}
    }
    temporary_beside(&path)?;
    Ok(Target::File(path))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let temporary = temporary_beside(path)?;
    let mut file = temporary.as_file();
    if let Ok(existing) = fs::metadata(path) {
        // Some file systems have no permissions to set, which is no reason to lose the content.
        let _ = file.set_permissions(existing.permissions());
    }
    file.write_all(bytes)?;
    file.sync_all()?;
    temporary.persist(path).map(drop).map_err(|failed| failed.error)
}

/// Made like any new file, not private to its owner as temporary files usually are.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".sgne-").make_in(folder(path), |name| File::create_new(name))
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn append(path: &Path) -> io::Result<File> {
    OpenOptions::new().append(true).open(path)
}

fn send(mut stream: impl Write, bytes: &[u8]) -> io::Result<()> {
    stream.write_all(bytes)?;
    stream.flush()
}
