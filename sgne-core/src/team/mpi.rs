//! MPI as the transport.

use super::{Team, Transport};
use crate::error::{Error, Result};
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::{ops::Range, sync::Arc};

/// This process's membership of an MPI job. Keep it alive for as long as its games.
///
/// An error or a panic that one rank meets while solving is printed there and ends the whole job,
/// since the other ranks would otherwise wait for ever.
pub struct Mpi {
    universe: mpi::environment::Universe,
}

impl Mpi {
    /// Joins the job. A process can do this once.
    pub fn init() -> Result<Self> {
        let joined = mpi::initialize_with_threading(mpi::Threading::Serialized);
        joined.map(|(universe, _)| Self { universe }).ok_or_else(|| Error::Cluster("MPI is already initialised".into()))
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.universe.world().rank() as usize
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.universe.world().size() as usize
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
        Arc::new(World)
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.universe.world().abort(101);
        }
    }
}

struct World;

/// MPI counts in 32 bits. Returns the counts, and where each part starts.
fn partition(counts: impl Iterator<Item = usize>) -> (Vec<i32>, Vec<i32>) {
    let mut end = 0;
    let narrow = |count: usize| i32::try_from(count).unwrap_or_else(|_| World.abort("a message is too long for MPI"));
    counts.map(|count| (narrow(count), narrow((end += count, end).1) - narrow(count))).unzip()
}

impl Transport for World {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn swap(&self, sends: &[(usize, &[f64])], receives: &mut [(usize, &mut [f64])]) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let requests: Vec<_> = sends
                .iter()
                .map(|&(rank, message)| world.process_at_rank(rank as i32).immediate_send(scope, message))
                .collect();
            for (rank, message) in receives {
                world.process_at_rank(*rank as i32).receive_into(*message);
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }

    fn gather(&self, buffer: &mut [f64], counts: &[usize]) {
        let ((counts, starts), rank) = (partition(counts.iter().copied()), self.rank());
        let mine = buffer[starts[rank] as usize..][..counts[rank] as usize].to_vec();
        SimpleCommunicator::world().all_gather_varcount_into(&mine[..], &mut PartitionMut::new(buffer, counts, starts));
    }

    fn gather_bytes(&self, mine: &[u8]) -> Vec<Vec<u8>> {
        let world = SimpleCommunicator::world();
        let mut lengths = vec![0usize; world.size() as usize];
        world.all_gather_into(&mine.len(), &mut lengths[..]);
        let ((counts, starts), mut all) = (partition(lengths.iter().copied()), vec![0u8; lengths.iter().sum()]);
        world.all_gather_varcount_into(mine, &mut PartitionMut::new(&mut all[..], counts, &starts[..]));
        starts.iter().zip(lengths).map(|(&start, len)| all[start as usize..][..len].to_vec()).collect()
    }

    fn abort(&self, message: &str) -> ! {
        eprintln!("error: {message}");
        SimpleCommunicator::world().abort(2)
    }
}
