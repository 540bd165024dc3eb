//! The folder that a study is written to.

use crate::Error;
use crate::plot::Figure;
use sgne_files::Output;
use std::{fs, io, path::Path};

pub(super) struct Folder<'a>(&'a Path);

impl<'a> Folder<'a> {
    /// Makes the folder and its parents, where they are missing.
    pub fn open(path: &'a Path) -> Result<Self, Error> {
        let made = if path.as_os_str().is_empty() {
            Err(io::Error::new(io::ErrorKind::InvalidInput, "the path is empty"))
        } else if path.exists() && !path.is_dir() {
            Err(io::Error::new(io::ErrorKind::NotADirectory, "it is a file; name a folder"))
        } else {
            fs::create_dir_all(path)
        };
        made.map_err(|cause| sgne_files::Error::Write { path: path.to_owned(), cause })?;
        Ok(Self(path))
    }

    pub fn check(&self, name: &str) -> Result<Output, Error> {
        Ok(Output::check(self.0.join(name))?)
    }

    pub fn write(&self, name: &str, text: &str) -> Result<(), Error> {
        Ok(self.check(name)?.write(text)?)
    }

    pub fn check_figure(&self, stem: &str) -> Result<(), Error> {
        files(stem).iter().try_for_each(|name| self.check(name).map(drop))
    }

    /// Writes a figure and its data, and returns the names of the files.
    pub fn write_figure(&self, stem: &str, figure: &Figure, csv: &str) -> Result<[String; 2], Error> {
        let names = files(stem);
        names.iter().zip([&figure.svg, csv]).try_for_each(|(name, text)| self.write(name, text))?;
        Ok(names)
    }
}

fn files(stem: &str) -> [String; 2] {
    ["svg", "csv"].map(|extension| format!("{stem}.{extension}"))
}
