//! The error of this crate, and the file-less form that the readers pass around.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

/// Why a file could not be read, understood, generated or written.
///
/// The message is complete: it gives the file, the line or key path, and the cause.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system could not read a file.
    #[error("{}: cannot read: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The system could not write a file.
    #[error("{}: cannot write: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The content of a file is wrong or ambiguous.
    #[error("{}{}{cause}", lead(file), lead(place))]
    Invalid {
        /// The file; empty for a game that was built or changed in memory.
        file: String,
        /// A line or a key path; empty where the whole file is meant.
        place: String,
        /// What is wrong, and where possible what to write instead.
        cause: String,
    },
    /// A generator was asked for a game that it cannot make.
    #[error("{option}: {cause}")]
    Options {
        /// The name of the option.
        option: &'static str,
        /// What is wrong with its value.
        cause: String,
    },
}

/// The message, so that `?` in `main` prints something readable.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

fn lead(part: &str) -> String {
    if part.is_empty() { String::new() } else { format!("{part}: ") }
}

/// A mistake at a place in a file whose name the caller knows.
#[derive(Debug)]
pub struct Fault {
    place: String,
    /// The name of the outermost named item on the key path, such as a player.
    owner: Option<String>,
    cause: String,
}

pub(crate) type Checked<T = ()> = Result<T, Fault>;

impl Fault {
    pub fn new(cause: impl Into<String>) -> Self {
        Self::at("", cause)
    }

    pub fn at(place: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { place: place.into(), owner: None, cause: cause.into() }
    }

    pub fn on_line(line: usize, cause: impl Into<String>) -> Self {
        Self::at(format!("line {line}"), cause)
    }

    /// Puts a key, or an index in brackets, in front of the key path.
    pub fn under(mut self, step: impl Display) -> Self {
        let joined = self.place.is_empty() || self.place.starts_with('[');
        self.place = format!("{step}{}{}", if joined { "" } else { "." }, self.place);
        self
    }

    /// Puts an item of the list `key` in front of the key path.
    pub fn in_item(mut self, key: &str, index: usize, name: Option<&str>) -> Self {
        if let Some(name) = name {
            self.owner = Some(quoted(name));
        }
        self.under(format_args!("{key}[{index}]"))
    }

    /// Replaces the start of the key path, if it is `from`.
    pub fn moved(mut self, from: &str, to: &str) -> Self {
        if let Some(rest) = self.place.strip_prefix(from) {
            self.place = format!("{to}{rest}");
        }
        self
    }

    pub fn place(&self) -> &str {
        &self.place
    }

    pub fn in_file(self, file: impl Display) -> Error {
        Error::Invalid {
            file: file.to_string(),
            place: match self.owner {
                Some(owner) => format!("{} (in {owner})", self.place),
                None => self.place,
            },
            cause: self.cause,
        }
    }

    pub fn in_memory(self) -> Error {
        self.in_file("")
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", lead(&self.place), self.cause)
    }
}

impl std::error::Error for Fault {}

/// A user's text as it appears in a message: in quotes, short, and free of control characters.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}", format!("{}…", &text[..end])),
        None => format!("{text:?}"),
    }
}

/// A count with its noun: "1 road", "2 roads".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
