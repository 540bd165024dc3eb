//! Decides, by the clock, which work is spread over threads. That changes no result.

use super::{crew::Crew, nothing};
use crate::error::Result;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Threads start once this much work has been done that they could have shared, or a tenth of it
/// in one phase that is repeated.
const START_AFTER: Duration = Duration::from_millis(2);
/// Shorter phases stay on the calling thread.
const SHORTEST: Duration = Duration::from_micros(16);
/// A factorisation keeps about this many threads busy, however few the players are.
const MOST_JOBS: usize = 8;

/// The kinds of work that players do side by side.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    First,
    Second,
    Mix,
    /// Work that is not repeated every round.
    Rare,
    /// Jobs that are not one for each player.
    Jobs,
}

#[derive(Default)]
pub(super) struct Threads {
    /// `None` for all cores.
    most: Option<usize>,
    crew: Option<Crew>,
    unshared: Duration,
    /// Whether each phase has lately been long.
    long: [bool; 5],
}

impl Threads {
    pub fn new(most: Option<usize>) -> Self {
        Self { most, ..Self::default() }
    }

    /// How many threads have started.
    pub fn count(&self) -> usize {
        self.crew.as_ref().map_or(1, Crew::threads)
    }

    /// Calls `job` with each number below `count`.
    pub fn run(&mut self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        let things = (&mut nothing(count)[..], &mut nothing(count)[..], &mut nothing(count)[..]);
        _ = self.each(Phase::Jobs, things, |number, (), (), ()| {
            job(number);
            Ok(())
        });
    }

    /// Runs `work` for each player's number and things, and returns the first player's error.
    pub fn each<A: Send, B: Send, C: Send>(
        &mut self,
        phase: Phase,
        (a, b, c): (&mut [A], &mut [B], &mut [C]),
        work: impl Fn(usize, &mut A, &mut B, &mut C) -> Result<()> + Sync,
    ) -> Result<()> {
        let (players, began) = (a.len(), Instant::now());
        let run = |first: usize, a: &mut [A], b: &mut [B], c: &mut [C]| {
            (first..).zip(a).zip(b).zip(c).try_for_each(|(((player, a), b), c)| work(player, a, b, c))
        };
        if self.crew.is_none() && players > 1 && self.unshared > START_AFTER {
            let cores = || std::thread::available_parallelism().map_or(1, usize::from);
            self.crew = Some(Crew::new(self.most.unwrap_or_else(cores).min(players.max(MOST_JOBS)) - 1));
        }
        let is_long = self.long[phase as usize] || phase == Phase::Rare;
        let Some(crew) = self.crew.as_mut().filter(|crew| is_long && crew.threads() > 1) else {
            let (result, took) = (run(0, a, b, c), began.elapsed());
            self.long[phase as usize] = took > SHORTEST;
            let weight = if phase != Phase::Rare && 10 * took > START_AFTER { 10 } else { u32::from(took > SHORTEST) };
            self.unshared += weight * took;
            return result;
        };
        let (size, failure) = (players.div_ceil(8 * crew.threads()), Mutex::new((usize::MAX, Ok(()))));
        let chunks = a.chunks_mut(size).zip(b.chunks_mut(size)).zip(c.chunks_mut(size)).enumerate();
        crew.for_each(chunks, |(chunk, ((a, b), c))| {
            if let Err(error) = run(chunk * size, a, b, c) {
                let mut first = failure.lock().unwrap_or_else(PoisonError::into_inner);
                if chunk < first.0 {
                    *first = (chunk, Err(error));
                }
            }
        });
        self.long[phase as usize] = began.elapsed() > SHORTEST / 2;
        failure.into_inner().unwrap_or_else(PoisonError::into_inner).1
    }
}
