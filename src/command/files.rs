//! The files that a run writes, checked before it starts.

use super::arguments::Common;
use crate::files::{Folder, Output};
use crate::job::Failure;
use std::path::{Path, PathBuf};

pub(super) struct Outputs {
    pub report: Option<Output>,
    pub csv: Option<Output>,
    pub trace: Option<Output>,
}

impl Outputs {
    /// Refuses to write a file that is read, or one file twice. `folder` knows those that the game file names.
    pub fn check(
        Common { game, report, csv, .. }: &Common,
        folder: &Folder,
        inputs: &[Option<&PathBuf>],
        [trace, checkpoint]: [Option<&PathBuf>; 2],
    ) -> Result<Self, Failure> {
        let resolve =
            |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into());
        let named = folder.named();
        let inputs = inputs.iter().flatten().copied().chain([game]).chain(&named);
        let mut seen = Vec::from_iter(inputs.filter(|path| path.is_file()).map(|path| resolve(path)));
        let outputs = [report.as_ref(), csv.as_ref(), trace, checkpoint];
        for path in outputs.iter().flatten().filter(|path| path.is_file() || !path.exists()) {
            if seen.contains(&resolve(path)) {
                return Err(Failure::new(format!(
                    "{}: this file is named twice, and writing it would lose its other content",
                    path.display()
                )));
            }
            seen.push(resolve(path));
        }
        let [report, csv, trace] =
            [report.as_ref(), csv.as_ref(), trace].map(|path| path.map(Output::check).transpose());
        Ok(Self { report: report?, csv: csv?, trace: trace? })
    }

    /// One that cannot be written does not keep the others from it.
    pub fn write(&self, [report, csv, trace]: [&dyn Fn() -> String; 3]) -> Result<(), Failure> {
        let files = [(&self.report, report), (&self.csv, csv), (&self.trace, trace)];
        let written = files.map(|(output, text)| output.as_ref().map_or(Ok(()), |output| output.write(text())));
        Ok(written.into_iter().collect::<Result<(), _>>()?)
    }
}
