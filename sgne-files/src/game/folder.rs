//! The other files that a game file names.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Checked, Error, Fault};
use crate::text;

/// Where the paths in a game file start from. Its clones keep one list of the files that were named.
#[derive(Debug, Clone, Default)]
pub struct Folder {
    /// `None` if the game may name no file.
    path: Option<PathBuf>,
    named: Arc<Mutex<BTreeSet<PathBuf>>>,
}

impl Folder {
    pub(crate) fn at(path: &Path) -> Self {
        Self { path: Some(path.into()), ..Self::default() }
    }

    pub(crate) fn locate(&self, name: &str) -> Checked<PathBuf> {
        let refusal = || Fault::new("only a game that is read from a file can name a table or another file");
        // A path typed on Windows names the same file everywhere.
        let path = self.path.as_ref().ok_or_else(refusal)?.join(name.replace('\\', "/"));
        self.named.lock().unwrap_or_else(PoisonError::into_inner).insert(path.clone());
        Ok(path)
    }

    /// The text of the files that were named so far.
    pub fn contents(&self) -> Result<Vec<String>, Error> {
        self.named().iter().map(|path| text::read(path)).collect()
    }

    /// The files that were named so far.
    pub fn named(&self) -> Vec<PathBuf> {
        self.named.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }
}
