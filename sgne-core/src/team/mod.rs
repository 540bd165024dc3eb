//! Where the players run: threads within a process, and a transport between processes.
//!
//! Every sum over players is taken in the players' order from their separate terms, so a result
//! has the same bits however the players are spread.

mod crew;
#[cfg(feature = "mpi")]
mod mpi;
mod routes;
mod threads;

#[cfg(feature = "mpi")]
pub use mpi::Mpi;
pub(crate) use routes::Routes;
pub(crate) use threads::Phase;

use crate::archive::encode;
use crate::error::{Error, Result};
use crate::linalg::direct::Workers;
use serde::{Serialize, de::DeserializeOwned};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use threads::Threads;

/// Moves numbers between the processes of a run, which are called ranks.
pub trait Transport: Send + Sync {
    /// This process's number.
    fn rank(&self) -> usize;

    /// Fails if this thread may not talk to the other ranks, in a run on so many threads.
    fn admit(&self, _threads: usize) -> Result<()> {
        Ok(())
    }

    /// Sends and receives messages, each with the other side's rank. Between two ranks, messages
    /// arrive in the order in which they are listed.
    fn swap(&self, sends: &[(usize, &[f64])], receives: &mut [(usize, &mut [f64])]);

    /// Fills in the other ranks' parts of `buffer`; rank `r` has the `counts[r]` next entries.
    fn gather(&self, buffer: &mut [f64], counts: &[usize]);

    /// Every rank's bytes, in the order of the ranks. A rank that has left gives none.
    fn gather_bytes(&self, mine: &[u8]) -> Vec<Vec<u8>>;

    /// Ends all ranks, because this one cannot go on.
    fn abort(&self, message: &str) -> !;
}

/// One of the equal parts in which a player's work is done.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slice {
    pub index: usize,
    pub count: usize,
}

impl Slice {
    /// Its part of so many steps, from and to.
    pub fn of(self, steps: u64) -> [u64; 2] {
        [0, 1].map(|end| (u128::from(steps) * (self.index + end) as u128 / self.count as u128) as u64)
    }

    pub fn is_last(self) -> bool {
        self.index + 1 == self.count
    }
}

pub(crate) struct Team {
    /// The players of each rank.
    ranks: Vec<Range<usize>>,
    pub local: Range<usize>,
    /// The local players' names.
    names: Arc<[String]>,
    transport: Option<Arc<dyn Transport>>,
    /// `None` on one thread.
    threads: Option<Mutex<Threads>>,
}

impl Team {
    /// A team in which this rank has `players` players. Every rank must call this.
    pub fn new(transport: Option<Arc<dyn Transport>>, players: usize) -> Result<Self> {
        let mut team = Self { ranks: Vec::new(), local: 0..players, names: Arc::new([]), transport, threads: None };
        team.admit(1)?;
        for count in team.share(players)? {
            let start = team.ranks.last().map_or(0, |rank| rank.end);
            team.ranks.push(start..start + count);
        }
        team.local = team.ranks[team.rank().unwrap_or(0)].clone();
        Ok(team)
    }

    /// The same team for one run, on at most so many threads or else on all cores.
    pub fn for_run(&self, names: &[String], threads: Option<usize>) -> Self {
        Self {
            ranks: self.ranks.clone(),
            local: self.local.clone(),
            names: names[self.local.clone()].into(),
            transport: self.transport.clone(),
            threads: (threads != Some(1)).then(|| Mutex::new(Threads::new(threads))),
        }
    }

    /// See [`Transport::admit`]. Whatever talks to other ranks asks this first.
    pub fn admit(&self, threads: usize) -> Result<()> {
        self.transport.as_ref().map_or(Ok(()), |transport| transport.admit(threads))
    }

    /// This process's rank, if the run has a transport.
    pub fn rank(&self) -> Option<usize> {
        self.transport.as_ref().map(|transport| transport.rank())
    }

    /// Whether this process has all players.
    pub fn is_whole(&self) -> bool {
        self.ranks.len() == 1
    }

    fn remote(&self) -> Option<&dyn Transport> {
        self.transport.as_deref().filter(|_| self.ranks.len() != 1)
    }

    /// Runs `work` for each local player, and returns the first player's error.
    pub fn each<A: Send, B: Send, C: Send>(
        &self,
        phase: Phase,
        things: (&mut [A], &mut [B], &mut [C]),
        work: impl Fn(&mut A, &mut B, &mut C) -> Result<()> + Sync,
    ) -> Result<()> {
        self.numbered(phase, things, |_, a, b, c| work(a, b, c))
    }

    /// [`Self::each`] for a round's first phase. If the work is `divisible`, and the players do not
    /// divide by the threads, it is done in slices, of which each turn takes a multiple of the threads.
    pub fn each_in_slices<A: Send, B: Send, C: Send>(
        &self,
        divisible: bool,
        (a, b, c): (&mut [A], &mut [B], &mut [C]),
        work: impl Fn(&mut A, &mut B, &mut C, Slice) -> Result<()> + Sync,
    ) -> Result<()> {
        let threads = if divisible { Workers::threads(self) } else { 1 };
        let (players, threads) = (a.len(), threads.min(a.len()));
        let count = (1..=4).find(|count| (count * players).is_multiple_of(threads)).unwrap_or(4);
        let width = players - players % threads;
        (0..count * players).step_by(width).try_for_each(|first| {
            self.numbered(Phase::First, (a, b, c), |player, a, b, c| {
                // The slices are numbered one player after another, and then from the first again.
                let index = first.saturating_sub(player).div_ceil(players);
                let is_due = index < count && index * players + player < first + width;
                if is_due { work(a, b, c, Slice { index, count }) } else { Ok(()) }
            })
        })
    }

    fn numbered<A: Send, B: Send, C: Send>(
        &self,
        phase: Phase,
        (a, b, c): (&mut [A], &mut [B], &mut [C]),
        work: impl Fn(usize, &mut A, &mut B, &mut C) -> Result<()> + Sync,
    ) -> Result<()> {
        let work =
            |player: usize, a: &mut A, b: &mut B, c: &mut C| self.guard(&self.names[player], || work(player, a, b, c));
        match self.threads.as_ref().and_then(|threads| threads.lock().ok()) {
            Some(mut threads) => threads.each(phase, (a, b, c), work),
            None => (0..).zip(a).zip(b).zip(c).try_for_each(|(((player, a), b), c)| work(player, a, b, c)),
        }
    }

    /// Between processes, a panic in a player's code becomes an error that [`Self::settle`] spreads.
    pub fn guard<T>(&self, player: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.remote().is_none() {
            return work();
        }
        let panicked = |_| Err(Error::Panic { player: player.into() });
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(panicked)
    }

    /// Passes on a run's result. An error that the other ranks cannot know of ends them all.
    pub fn settle<T>(&self, result: Result<T>) -> Result<T> {
        match (self.remote(), &result) {
            (Some(transport), Err(error)) if error.is_local() => transport.abort(&error.to_string()),
            _ => result,
        }
    }

    /// Every rank's value.
    pub fn share<T: Serialize + DeserializeOwned>(&self, mine: T) -> Result<Vec<T>> {
        let Some(transport) = self.remote() else { return Ok(vec![mine]) };
        let decode = |(rank, bytes): (usize, Vec<u8>)| match bytes.is_empty() {
            true => Err(Error::Cluster(format!("rank {rank} has left the job"))),
            false => {
                postcard::from_bytes(&bytes).map_err(|_| Error::Cluster("the ranks run different programs".into()))
            }
        };
        transport.gather_bytes(&encode(&mine)).into_iter().enumerate().map(decode).collect()
    }

    /// Fails on all ranks if it failed on one.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        if self.remote().is_none() {
            return result;
        }
        let failures = self.share(result.as_ref().err().map(Error::to_string))?;
        match failures.into_iter().flatten().next() {
            Some(message) => Err(Error::Cluster(message)),
            None => result,
        }
    }

    /// Fails on all ranks unless all have the same fingerprint of `what`.
    pub fn require_same(&self, what: &str, value: impl FnOnce() -> Vec<u8>) -> Result<()> {
        if self.remote().is_none() {
            return Ok(());
        }
        let prints = self.share(crate::archive::fingerprint(&value()))?;
        match prints.iter().position(|&print| print != prints[0]) {
            Some(rank) => Err(Error::Cluster(format!("ranks 0 and {rank} were given different {what}"))),
            None => Ok(()),
        }
    }

    /// Fills in the other ranks' parts of a vector in which player `i` has `span(i)`.
    pub fn gather(&self, buffer: &mut [f64], span: impl Fn(usize) -> Range<usize>) {
        if let Some(transport) = self.remote() {
            let counts: Vec<usize> =
                self.ranks.iter().map(|rank| rank.clone().map(|player| span(player).len()).sum()).collect();
            transport.gather(buffer, &counts);
        }
    }

    /// Every player's row, from the local players' rows.
    pub fn table<'a>(&self, width: usize, rows: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let mut table = vec![0.0; width * self.ranks.last().map_or(0, |rank| rank.end)];
        self.local
            .clone()
            .zip(rows)
            .for_each(|(player, row)| table[player * width..][..width].copy_from_slice(&row[..width]));
        self.gather(&mut table, |player| player * width..(player + 1) * width);
        table
    }

    /// Sums one row for each player, from the local players' rows.
    pub fn sum<'a>(&self, rows: impl Iterator<Item = &'a [f64]>, out: &mut [f64]) {
        out.fill(0.0);
        match self.remote() {
            None => rows.for_each(|row| crate::linalg::axpy(out, 1.0, row)),
            Some(_) => {
                self.table(out.len(), rows).chunks(out.len().max(1)).for_each(|row| crate::linalg::axpy(out, 1.0, row))
            }
        }
    }

    /// [`Self::sum`] for terms computed on the spot.
    pub fn total<const N: usize>(&self, terms: impl Iterator<Item = [f64; N]>) -> [f64; N] {
        let mut out = [0.0; N];
        match self.remote() {
            None => terms.for_each(|row| crate::linalg::axpy(&mut out, 1.0, &row)),
            Some(_) => self.sum(terms.collect::<Vec<_>>().iter().map(|row| &row[..]), &mut out),
        }
        out
    }

    /// Whether any rank says yes.
    pub fn any(&self, yes: bool) -> bool {
        self.any_of([yes])[0]
    }

    /// The same for several questions at once.
    pub fn any_of<const N: usize>(&self, answers: [bool; N]) -> [bool; N] {
        match self.remote() {
            None => answers,
            Some(_) => self.total(self.local.clone().map(|_| answers.map(f64::from))).map(|count| count > 0.0),
        }
    }
}

impl Workers for Team {
    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        match self.threads.as_ref().and_then(|threads| threads.lock().ok()) {
            Some(mut threads) => threads.run(count, job),
            None => (0..count).for_each(job),
        }
    }

    fn threads(&self) -> usize {
        self.threads.as_ref().and_then(|threads| Some(threads.lock().ok()?.count())).unwrap_or(1)
    }
}

/// A slice of nothing, for [`Team::each`] when there are fewer than three things a player.
pub(crate) fn nothing(len: usize) -> Vec<()> {
    vec![(); len]
}
