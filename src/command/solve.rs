//! One run of `solve` or `check`.

use super::arguments::{Check, Common, Solve};
use super::files::Outputs;
use super::signals;
use super::terminal::{Meter, note, print, summary};
use crate::Method;
use crate::files::Document;
use crate::job::{Built, Catalogue, Failure, Job, Outcome, Placement, Point, Settings, Written, reference};
use crate::report::{result_csv, trace_csv};
use std::process::ExitCode;

pub(super) fn check(catalogue: &Catalogue, Check { common, solution }: &Check) -> Result<ExitCode, Failure> {
    let document = catalogue.open(&common.game)?;
    let (folder, mut job) = (document.folder().clone(), Job::new(catalogue, document)?);
    let outputs = Outputs::check(common, &folder, &[Some(solution)], [None; 2])?;
    let checked =
        job.build(Placement::WHOLE).and_then(|game| job.check(&*game, &common.settings(), &Point::read(solution)?));
    finish(common, &outputs, Method::Central, checked, false)
}

pub(super) fn solve(catalogue: &Catalogue, arguments: &Solve) -> Result<ExitCode, Failure> {
    let (mut run, stop) =
        (Run::new(catalogue, arguments, catalogue.open(&arguments.common.game)?)?, signals::interruption());
    let settings = Settings { stop: Some(&stop), ..arguments.settings() };
    let solved = run.job.build(Placement::WHOLE).and_then(|game| {
        let reference = run.has_curves().then(|| reference(&*game, &settings)).flatten();
        run.solve(&*game, Settings { curves: run.has_curves(), reference: reference.as_deref(), ..settings }, true)
    });
    run.finish(solved)
}

/// A `solve` whose files have all been read or checked.
pub(super) struct Run<'a> {
    arguments: &'a Solve,
    pub job: Job,
    pub outputs: Outputs,
    pub start: Option<Point>,
}

impl<'a> Run<'a> {
    pub fn new(catalogue: &Catalogue, arguments: &'a Solve, document: Document) -> Result<Self, Failure> {
        let Solve { common, start, trace, checkpoint, resume, .. } = arguments;
        let (folder, job) = (document.folder().clone(), Job::new(catalogue, document)?);
        let inputs = [start.as_ref(), resume.as_ref().filter(|_| resume != checkpoint)];
        let outputs = Outputs::check(common, &folder, &inputs, [trace.as_ref(), checkpoint.as_ref()])?;
        Ok(Self { arguments, job, outputs, start: start.as_deref().map(Point::read).transpose()? })
    }

    pub fn has_curves(&self) -> bool {
        self.outputs.trace.is_some() || self.outputs.report.is_some()
    }

    /// Starts from the given file, unless the settings have a start. Of several processes only one `speaks`.
    pub fn solve(&self, game: &dyn Built, settings: Settings, speaks: bool) -> Result<Outcome, Failure> {
        let meter = speaks.then(|| Meter::new(settings.max_rounds.filter(|_| settings.tolerance == Some(0.0))));
        let observer = |progress: &_| meter.iter().for_each(|meter| meter.show(progress));
        self.job.solve(game, &Settings { observer: Some(&observer), ..settings }, self.start.as_ref())
    }

    pub fn finish(&self, solved: Result<Outcome, Failure>) -> Result<ExitCode, Failure> {
        finish(
            &self.arguments.common,
            &self.outputs,
            self.arguments.settings().method.unwrap_or_default(),
            solved,
            true,
        )
    }
}

/// The result is printed first, so that a file that cannot be written does not lose it. With `--json`, a conflict is a
/// result too.
fn finish(
    common: &Common,
    outputs: &Outputs,
    method: Method,
    ended: Result<Outcome, Failure>,
    was_solved: bool,
) -> Result<ExitCode, Failure> {
    if let Some(conflict) = ended.as_ref().err().and_then(Failure::conflict).filter(|_| common.json) {
        print(&(Written::infeasible(method, conflict).text() + "\n"))?;
    }
    let outcome @ Outcome { solution, tables, .. } = &ended?;
    print(&if common.json { Written::new(outcome).text() + "\n" } else { summary(outcome, was_solved) })?;
    if common.json {
        solution.notes().iter().for_each(|text| note(&format!("note: {text}")));
    }
    outputs.write([&|| outcome.html(), &|| result_csv(solution, tables), &|| trace_csv(solution)])?;
    Ok(code(outcome))
}

pub(super) fn code(outcome: &Outcome) -> ExitCode {
    ExitCode::from(u8::from(!outcome.solution.converged()))
}
