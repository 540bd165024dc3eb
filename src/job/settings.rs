//! The options of a run, before the type of its players is known.

use crate::{Expectation, Method, Progress, Solution, Solver};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// Each is the [`Solver`]'s option of that name.
#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    pub method: Option<Method>,
    pub tolerance: Option<f64>,
    pub expectation: Expectation,
    pub seed: u64,
    pub threads: Option<usize>,
    pub paper_preset: bool,
    pub acceleration: Option<bool>,
    pub max_rounds: Option<u64>,
    /// Counted from this moment.
    pub time_limit: Option<(Instant, Duration)>,
    pub start: Option<Start<'a>>,
    pub curves: bool,
    pub reference: Option<&'a [f64]>,
    pub checkpoint: Option<(&'a Path, Duration)>,
    pub resume: Option<&'a Path>,
    pub stop: Option<&'a AtomicBool>,
    pub observer: Option<&'a dyn Fn(&Progress)>,
}

#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// A profile, and perhaps prices.
    At(&'a [f64], Option<&'a [f64]>),
    From(&'a Solution),
}

impl<'a> Settings<'a> {
    pub(super) fn apply<P>(&self, solver: Solver<'a, P>) -> Solver<'a, P> {
        let mut solver = solver.expectation(self.expectation).seed(self.seed);
        solver = given(solver, self.method, Solver::method);
        solver = given(solver, self.tolerance, Solver::tolerance);
        solver = given(solver, self.threads, Solver::threads);
        solver = given(solver, self.paper_preset.then_some(()), |solver, ()| solver.paper_preset());
        solver = given(solver, self.acceleration, Solver::acceleration);
        solver = given(solver, self.max_rounds, Solver::max_rounds);
        solver = given(solver, self.time_limit, |solver, (began, limit)| {
            solver.time_limit(limit.saturating_sub(began.elapsed()))
        });
        solver = given(solver, self.start, |solver, start| match start {
            Start::At(profile, prices) => solver.start_at(profile, prices),
            Start::From(earlier) => solver.start_from(earlier),
        });
        solver = given(solver, self.curves.then_some(()), |solver, ()| solver.curves());
        solver = given(solver, self.reference, Solver::reference);
        solver = given(solver, self.checkpoint, |solver, (path, interval)| solver.checkpoint(path, interval));
        solver = given(solver, self.resume, Solver::resume);
        solver = given(solver, self.stop, Solver::stop_flag);
        given(solver, self.observer, |solver, observer| {
            solver.observer(move |progress| {
                observer(progress);
                ControlFlow::Continue(())
            })
        })
    }
}

fn given<S, T>(solver: S, value: Option<T>, set: impl FnOnce(S, T) -> S) -> S {
    match value {
        Some(value) => set(solver, value),
        None => solver,
    }
}
