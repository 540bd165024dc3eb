//! MPI as the transport.

use super::{Team, Transport};
use crate::error::{Error, Result};
use mpi::Threading;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// This process's membership of an MPI job. Keep it alive for as long as its games.
///
/// sgne talks on a duplicate of the communicator, so its messages never meet yours. Dropping this waits until all ranks have
/// dropped theirs; one that builds or solves a game meanwhile gets an error. An error or a panic that one rank meets while
/// solving is printed there and ends the whole job, since the other ranks would otherwise wait for ever.
pub struct Mpi {
    line: Arc<Line>,
    ranks: usize,
    /// Ends MPI when it is dropped, if sgne has started that.
    _universe: Option<Universe>,
}

impl Mpi {
    /// Starts MPI, and joins all its processes. A process can do this once.
    pub fn init() -> Result<Self> {
        let refusal = || Error::Cluster("MPI is already initialised; give a communicator to `Mpi::on`".into());
        let (universe, _) = mpi::initialize_with_threading(Threading::Serialized).ok_or_else(refusal)?;
        Ok(Self::join(&universe.world(), Some(universe)))
    }

    /// Joins the processes of a communicator of yours, which must all call this. Drop the result before you end MPI.
    ///
    /// Below [`Threading::Serialized`], games must be built and solved on the thread that started MPI, and with
    /// [`Threading::Single`] on no further threads. Anything else is refused.
    pub fn on(communicator: &impl Communicator) -> Result<Self> {
        if !mpi::environment::is_initialized() || mpi::environment::is_finalized() {
            return Err(Error::Cluster("MPI is not running".into()));
        }
        require_thread(mpi::environment::threading_support()).map(|()| Self::join(communicator, None))
    }

    fn join(communicator: &impl Communicator, universe: Option<Universe>) -> Self {
        let (own, level) = (communicator.duplicate(), mpi::environment::threading_support());
        let (rank, ranks) = (own.rank() as usize, own.size() as usize);
        Self {
            line: Arc::new(Line { communicator: Mutex::new(Some(Private(own))), rank, level }),
            ranks,
            _universe: universe,
        }
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.line.rank
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    /// This rank's part of an even split of so many players.
    pub fn share(&self, players: usize) -> Range<usize> {
        let end = |rank: usize| (rank * players).div_ceil(self.ranks());
        end(self.rank())..end(self.rank() + 1)
    }

    /// Fails on all ranks, with the first complaint, if any rank has one. All ranks must call it.
    pub fn agree(&self, complaint: Option<&str>) -> Result<()> {
        Team::new(Some(self.transport()), 0)?
            .agree(complaint.map_or(Ok(()), |complaint| Err(Error::Cluster(complaint.into()))))
    }

    /// Fails on all ranks, naming `what`, unless all give the same bytes. Only a hash is sent.
    pub fn require_same(&self, what: &str, bytes: &[u8]) -> Result<()> {
        Team::new(Some(self.transport()), 0)?.require_same(what, || bytes.to_vec())
    }

    pub(crate) fn transport(&self) -> Arc<dyn Transport> {
        self.line.clone()
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        let Some(Private(own)) = self.line.communicator.lock().unwrap_or_else(PoisonError::into_inner).take() else {
            return;
        };
        if mpi::environment::is_finalized() {
            // Nothing may be freed any more.
            return std::mem::forget(own);
        } else if std::thread::panicking() {
            own.abort(101);
        }
        // Whatever the others begin, they begin by gathering bytes, and none say that this rank has left.
        while gather_bytes(&own, &[]).iter().any(|bytes| !bytes.is_empty()) {}
    }
}

/// Fails unless MPI allows this thread to call it.
fn require_thread(level: Threading) -> Result<()> {
    let mut is_main = 0;
    #[allow(unsafe_code)]
    // SAFETY: MPI is running, any thread may ask this, and the pointer is to a live integer. The crate has no safe form of it.
    unsafe {
        mpi::ffi::MPI_Is_thread_main(&mut is_main)
    };
    let refusal = || format!("MPI grants the threading level {level:?}, so only the thread that started it may use it");
    if level >= Threading::Serialized || is_main != 0 { Ok(()) } else { Err(Error::Cluster(refusal())) }
}

/// A communicator that only sgne uses.
struct Private(SimpleCommunicator);

#[allow(unsafe_code)]
// SAFETY: A communicator is a handle that is valid on every thread of its process. This one is used under a lock, and by a
// thread other than the main one only where MPI has granted that.
unsafe impl Send for Private {}

struct Line {
    /// `None` once the [`Mpi`] has been dropped.
    communicator: Mutex<Option<Private>>,
    rank: usize,
    level: Threading,
}

impl Line {
    fn with<T>(&self, talk: impl FnOnce(&SimpleCommunicator) -> T) -> Option<T> {
        self.communicator.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map(|own| talk(&own.0))
    }
}

fn abort(communicator: &SimpleCommunicator, message: &str) -> ! {
    eprintln!("error: {message}");
    communicator.abort(2)
}

/// MPI counts in 32 bits. Returns the counts, and where each part starts.
fn partition(communicator: &SimpleCommunicator, counts: &[usize]) -> (Vec<i32>, Vec<i32>) {
    let mut end = 0;
    let narrow =
        |count: usize| i32::try_from(count).unwrap_or_else(|_| abort(communicator, "a message is too long for MPI"));
    counts.iter().map(|&count| (narrow(count), narrow((end += count, end).1) - narrow(count))).unzip()
}

fn gather_bytes(communicator: &SimpleCommunicator, mine: &[u8]) -> Vec<Vec<u8>> {
    let mut lengths = vec![0usize; communicator.size() as usize];
    communicator.all_gather_into(&mine.len(), &mut lengths[..]);
    // Neither buffer may be without memory: Rust gives those the address 1, which Open MPI reads as MPI_IN_PLACE.
    let ((counts, starts), mut all) = (partition(communicator, &lengths), vec![0u8; lengths.iter().sum::<usize>() + 1]);
    let mine = if mine.is_empty() { &[0][..0] } else { mine };
    communicator.all_gather_varcount_into(mine, &mut PartitionMut::new(&mut all[..], counts, &starts[..]));
    starts.iter().zip(lengths).map(|(&start, len)| all[start as usize..][..len].to_vec()).collect()
}

impl Transport for Line {
    fn rank(&self) -> usize {
        self.rank
    }

    fn admit(&self, threads: usize) -> Result<()> {
        if self.with(|_| ()).is_none() || mpi::environment::is_finalized() {
            return Err(Error::Cluster("the game's MPI job has ended; keep the `Mpi` for as long as its games".into()));
        } else if threads > 1 && self.level == Threading::Single {
            return Err(Error::option("threads", "MPI grants the threading level Single, which allows one"));
        }
        require_thread(self.level)
    }

    fn swap(&self, sends: &[(usize, &[f64])], receives: &mut [(usize, &mut [f64])]) {
        self.with(|own| {
            mpi::request::scope(|scope| {
                let send = |&(rank, message)| own.process_at_rank(rank as i32).immediate_send(scope, message);
                let requests: Vec<_> = sends.iter().map(send).collect();
                for (rank, message) in receives {
                    own.process_at_rank(*rank as i32).receive_into(*message);
                }
                requests.into_iter().for_each(|request| request.wait_without_status());
            })
        });
    }

    fn gather(&self, buffer: &mut [f64], counts: &[usize]) {
        self.with(|own| {
            let (counts, starts) = partition(own, counts);
            let mine = buffer[starts[self.rank] as usize..][..counts[self.rank] as usize].to_vec();
            own.all_gather_varcount_into(&mine[..], &mut PartitionMut::new(buffer, counts, starts));
        });
    }

    fn gather_bytes(&self, mine: &[u8]) -> Vec<Vec<u8>> {
        self.with(|own| gather_bytes(own, mine)).unwrap_or_else(|| vec![Vec::new()])
    }

    fn abort(&self, message: &str) -> ! {
        self.with(|own| abort(own, message));
        panic!("{message}")
    }
}
