//! The paper's experiments, rerun and written to a folder.

mod experiment;
mod findings;
mod folder;

use crate::Error;
use crate::model::Model;
use crate::page::Page;
use crate::plot::curves::{self, Curve};
use crate::text::count;
use crate::trace::{METRICS, Metric, moving_average};
use experiment::{Experiment, Outcome, Run};
use folder::Folder;
use sgne_files::{CsvWriter, GameFile};
use std::path::Path;

const INDEX: &str = "index.html";

/// The experiments of Huang and Hu's paper, as SVG figures, their CSV data and a page.
///
/// On the Cournot game, Algorithm 1 is compared with forward-backward. On the assembly game, it is
/// run with three schedules of draws. All runs use the paper's parameters, and their distances are
/// to the central method's answer. The same seed gives the same files.
///
/// ```no_run
/// sgne_report::Study::new().write("study".as_ref(), |line| eprintln!("{line}"))?;
/// # Ok::<(), sgne_report::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Study {
    game: Option<GameFile>,
    rounds: Option<u64>,
    seed: u64,
}

impl Study {
    /// The whole study, on the built-in Cournot and assembly games.
    pub fn new() -> Self {
        Self::default()
    }

    /// Studies only this game: the schedules for an assembly game, and the methods for any other.
    pub fn game(self, file: GameFile) -> Self {
        Self { game: Some(file), ..self }
    }

    /// The rounds of each run. The default is 3,000, or fewer for a game so large that they would
    /// take more than a few minutes.
    pub fn rounds(self, rounds: u64) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// The seed of all draws; the default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs the study and writes it to `dir`, which is made if it is missing. The page is
    /// `index.html`. `log` gets a line of text before and after each run.
    ///
    /// The games and all output paths are checked before anything is solved. A run that diverges is
    /// a finding, not an error.
    pub fn write(&self, dir: &Path, mut log: impl FnMut(&str)) -> Result<(), Error> {
        if self.rounds == Some(0) {
            return Err(Error::Study("a study needs at least one round".into()));
        }
        let files: Vec<_> = match &self.game {
            Some(file) => vec![file.clone()],
            None => ["cournot", "assembly"].into_iter().filter_map(sgne_models::builtin).collect(),
        };
        let experiments = files.iter().map(Experiment::new).collect::<Result<Vec<_>, _>>()?;
        let folder = Folder::open(dir)?;
        folder.check(INDEX)?;
        for file in &files {
            let mut names = METRICS.iter().map(|metric| metric.column).chain(Model::exhibit_names(file));
            names.try_for_each(|name| folder.check_figure(&stem(file, name)))?;
        }

        let mut page = Page::new("The paper's experiments");
        page.paragraph(&format!(
            "Huang and Hu's Algorithm 1, with their parameters, plain independent draws and no acceleration. The seed \
             is {}. Every finding below is computed from the runs on this page.",
            self.seed
        ));
        for experiment in &experiments {
            let outcome = experiment.run(self.rounds, self.seed, &mut log)?;
            self.section(&mut page, &folder, experiment, &outcome)?;
        }
        folder.write(INDEX, &page.finish())
    }

    fn section(
        &self,
        page: &mut Page,
        folder: &Folder,
        experiment: &Experiment,
        outcome: &Outcome,
    ) -> Result<(), Error> {
        let (file, window) = (experiment.file, experiment.window());
        page.heading(&experiment.heading());
        page.paragraph(&findings::setting(file, self.game.is_none(), outcome));
        findings::write(page, experiment.kind, outcome, window);

        page.subheading("Curves");
        page.paragraph(&format!(
            "Pale bands are the values, and lines their moving average over {}.",
            count(window, "round")
        ));
        let mut figures = Vec::new();
        for metric in &METRICS {
            let curves: Vec<_> = outcome.runs.iter().map(|run| curve(run, metric, window)).collect();
            match curves::chart(metric.title, &curves) {
                Some(figure) => {
                    let files =
                        folder.write_figure(&stem(file, metric.column), &figure, &csv(&outcome.runs, &curves))?;
                    figures.push((figure.explained(metric.meaning), files));
                }
                None => {
                    page.aside(&format!("{}: no round has a positive, finite value, so it is not drawn.", metric.title))
                }
            }
        }
        page.figures(|page| figures.drain(..).for_each(|(figure, files)| page.figure(&figure, &files)));

        let Some(run) = outcome.runs.iter().find(|run| run.is_papers) else { return Ok(()) };
        if let Some((heading, summary, exhibits)) = Model::new(file, &run.solution).and_then(|model| model.section()) {
            page.subheading(heading);
            page.paragraph(&format!("This is the point that the run “{}” returned. {summary}", run.name));
            for exhibit in exhibits {
                let files = folder.write_figure(&stem(file, exhibit.name), &exhibit.figure, &exhibit.csv)?;
                figures.push((exhibit.figure, files));
            }
            page.figures(|page| figures.iter().for_each(|(figure, files)| page.figure(figure, files)));
        }
        Ok(())
    }
}

/// The name of a figure's files, without the extension.
fn stem(file: &GameFile, name: &str) -> String {
    format!("{}-{}", file.model(), name.replace('_', "-"))
}

fn curve(run: &Run, metric: &Metric, window: usize) -> Curve<'static> {
    let points = metric.points(&run.solution);
    Curve { name: run.name, average: Some(moving_average(&points, window)), points }
}

/// A row for each round of each run.
fn csv(runs: &[Run], curves: &[Curve]) -> String {
    let mut table = CsvWriter::with_header(["run", "round", "samples", "value", "moving_average"]);
    for (run, curve) in runs.iter().zip(curves) {
        for (&(round, value), average) in curve.points.iter().zip(curve.average.iter().flatten()) {
            table.text(run.id).number(round as f64).number(run.draws_by(round) as f64);
            table.number(value).number(average.1).end_row();
        }
    }
    table.finish()
}
