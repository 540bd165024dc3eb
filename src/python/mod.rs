//! The Python module of any models. `api.py` is what users call, and this is the engine behind it.

mod outcome;
mod tree;

pub use pyo3;

use crate::files::{Document, SolutionFile, Value};
use crate::job::{self, Catalogue, Cause, Failure, Job, Placement, Point, Settings};
use crate::{Expectation, Method};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ffi::CString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// How long Ctrl-C may wait to be seen.
const POLL: Duration = Duration::from_millis(20);
/// What a command's main thread usually has.
const STACK: usize = 8 << 20;

/// Runs `api.py` as the package `name`, and gives the module its public names.
pub fn fill(module: &Bound<PyModule>, name: &str, version: &str, catalogue: Catalogue) -> PyResult<()> {
    let (py, globals) = (module.py(), PyDict::new(module.py()));
    globals.set_item("__name__", name)?;
    globals.set_item("_engine", Engine { catalogue, api: globals.clone().unbind() })?;
    py.run(&CString::new(include_str!("api.py"))?, Some(&globals), None)?;
    for public in globals.as_any().get_item("__all__")?.try_iter()? {
        let public: String = public?.extract()?;
        module.add(&public, globals.as_any().get_item(&public)?)?;
    }
    module.setattr("__doc__", globals.as_any().get_item("__doc__")?)?;
    module.add("__version__", version)
}

#[pyclass(frozen)]
struct Engine {
    catalogue: Catalogue,
    /// The names in `api.py`.
    api: Py<PyDict>,
}

/// `api.py` has checked their types.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    method: Option<String>,
    tol: Option<f64>,
    expectation: String,
    seed: u64,
    threads: Option<usize>,
    max_rounds: Option<u64>,
    time_limit: Option<f64>,
    curves: bool,
}

impl Options {
    fn settings(&self) -> Result<Settings<'static>, Failure> {
        let methods = [Method::DouglasRachford, Method::Totals, Method::ForwardBackward, Method::Central];
        let method = self.method.as_ref().map(|name| {
            let unknown =
                || Failure::new(format!("method: {name:?} is none of \"dr\", \"totals\", \"fb\" and \"central\""));
            methods.into_iter().find(|method| method.to_string() == *name).ok_or_else(unknown)
        });
        let expectation = match &*self.expectation {
            "auto" => Expectation::Auto,
            "sampled" => Expectation::Sampled,
            other => return Err(Failure::new(format!("expectation: {other:?} is neither \"auto\" nor \"sampled\""))),
        };
        let limit =
            self.time_limit.filter(|&limit| limit != f64::INFINITY).map(Duration::try_from_secs_f64).transpose();
        let limit = limit.map_err(|_| Failure::new("time_limit: it must be a number of seconds, at least 0"))?;
        let &Self { tol: tolerance, seed, threads, max_rounds, curves, .. } = self;
        let (method, time_limit) = (method.transpose()?, limit.map(|limit| (Instant::now(), limit)));
        Ok(Settings {
            method,
            tolerance,
            expectation,
            seed,
            threads,
            max_rounds,
            time_limit,
            curves,
            ..Settings::default()
        })
    }
}

/// A game or a point, taken out of Python's objects so that the run needs none.
enum Given {
    Path(PathBuf),
    Tree(Value),
    Profile(Vec<f64>),
}

#[pymethods]
impl Engine {
    /// Checks the point, or else solves from it.
    fn run(
        &self,
        game: &Bound<PyAny>,
        point: Option<&Bound<PyAny>>,
        checks: bool,
        options: Options,
    ) -> PyResult<outcome::Handle> {
        let (py, stop) = (game.py(), AtomicBool::new(false));
        let (game, point) = (self.take(game, "game")?, point.map(|point| self.take(point, "solution")).transpose()?);
        let ended = interruptible(py, &stop, || {
            let settings = Settings { stop: Some(&stop), ..options.settings()? };
            let mut job = Job::new(&self.catalogue, self.document(game)?)?;
            let (point, game) = (point.map(read_point).transpose()?, job.build(Placement::WHOLE)?);
            if let Some(point) = point.as_ref().filter(|_| checks) {
                return job.check(&*game, &settings, point);
            }
            let reference = settings.curves.then(|| job::reference(&*game, &settings)).flatten();
            job.solve(&*game, &Settings { reference: reference.as_deref(), ..settings }, point.as_ref())
        });
        ended?.map(outcome::Handle).map_err(|failure| self.raise(py, failure))
    }
}

impl Engine {
    fn take(&self, given: &Bound<PyAny>, name: &str) -> PyResult<Given> {
        if let Ok(profile) = given.extract::<PyReadonlyArray1<f64>>() {
            Ok(Given::Profile(profile.as_array().to_vec()))
        } else if given.is_instance_of::<PyDict>() {
            tree::convert(given)
                .map(Given::Tree)
                .map_err(|refusal| refusal.told(name, |failure| self.raise(given.py(), failure)))
        } else {
            given.extract().map(Given::Path)
        }
    }

    /// A dict may leave out `version`, which is then 1, and `model` if there is no choice.
    fn document(&self, game: Given) -> Result<Document, Failure> {
        let mut entries = match game {
            Given::Path(path) => return self.catalogue.open(&path),
            Given::Tree(Value::Object(entries)) => entries,
            _ => return Err(Failure::new("game: expected a path or a dict")),
        };
        let model =
            if let [only] = self.catalogue.names()[..] { Some(("model", Value::Text(only.into()))) } else { None };
        for (key, value) in model.into_iter().chain([("version", Value::Number(1.0))]) {
            if entries.iter().all(|entry| entry.0 != key) {
                entries.push((key.into(), value));
            }
        }
        Ok(Document::from_tree(Value::Object(entries), "game")?)
    }

    fn raise(&self, py: Python, Failure { message, cause }: Failure) -> PyErr {
        let class = |name: &str| self.api.bind(py).as_any().get_item(name);
        let error = match cause {
            Cause::Infeasible(conflict) => class("InfeasibleError").and_then(|class| class.call1((message, conflict))),
            Cause::Input => class("InputError").and_then(|class| class.call1((message,))),
            Cause::File => class("FileError").and_then(|class| class.call1((message,))),
            Cause::Model => class("ModelError").and_then(|class| class.call1((message,))),
            Cause::Memory => class("OutOfMemoryError").and_then(|class| class.call1((message,))),
        };
        error.map_or_else(|error| error, PyErr::from_value)
    }
}

fn read_point(given: Given) -> Result<Point, Failure> {
    match given {
        Given::Path(path) => Point::read(&path),
        Given::Tree(tree) => Ok(Point::ByName(SolutionFile::from_tree(tree, "solution")?, "solution".into())),
        Given::Profile(profile) => Ok(Point::Profile(profile)),
    }
}

/// Does the work without the GIL. Python sees signals only on its own thread, so that waits and another works.
fn interruptible<T: Send>(py: Python, stop: &AtomicBool, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    py.detach(|| {
        std::thread::scope(|scope| {
            // The channel carries nothing. It closes when the work ends, even by a panic.
            let (working, ended) = std::sync::mpsc::channel::<()>();
            let worker = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, move || {
                let _working = working;
                work()
            })?;
            let mut signals = Ok(());
            while signals.is_ok() && ended.recv_timeout(POLL) == Err(std::sync::mpsc::RecvTimeoutError::Timeout) {
                signals = Python::attach(|py| py.check_signals());
            }
            stop.store(true, Ordering::Relaxed);
            let done = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            signals.map(|()| done)
        })
    })
}
