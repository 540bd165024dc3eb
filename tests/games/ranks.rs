//! Runs over several ranks, on a transport of channels that records what travels.

use crate::support::*;
use sgne::models::ModelPlayer;
use sgne::prelude::*;
use sgne::{Error, Solution, Solver, Transport};
use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

#[derive(Default, Clone, Debug)]
pub struct Traffic {
    /// Messages and numbers sent to each rank, outside collective operations.
    direct: BTreeMap<usize, (usize, usize)>,
    collectives: usize,
    /// The longest contribution to a collective operation on numbers.
    longest: usize,
    gathered: Vec<usize>,
}

struct Channels {
    rank: usize,
    senders: Vec<Sender<Vec<u8>>>,
    receivers: Mutex<Vec<Receiver<Vec<u8>>>>,
    traffic: Mutex<Traffic>,
}

fn bytes(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn fill(numbers: &mut [f64], bytes: &[u8]) {
    assert_eq!(bytes.len(), 8 * numbers.len());
    numbers.iter_mut().zip(bytes.as_chunks().0).for_each(|(number, chunk)| *number = f64::from_le_bytes(*chunk));
}

impl Transport for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn swap(&self, sends: &[(usize, &[f64])], receives: &mut [(usize, &mut [f64])]) {
        for &(rank, message) in sends {
            let mut traffic = self.traffic.lock().unwrap();
            let count = traffic.direct.entry(rank).or_default();
            *count = (count.0 + 1, count.1 + message.len());
            self.senders[rank].send(bytes(message)).unwrap();
        }
        receives
            .iter_mut()
            .for_each(|(rank, message)| fill(message, &self.receivers.lock().unwrap()[*rank].recv().unwrap()));
    }

    fn gather(&self, buffer: &mut [f64], counts: &[usize]) {
        let mine = &buffer[counts[..self.rank].iter().sum()..][..counts[self.rank]];
        let longest = self.traffic.lock().unwrap().longest.max(mine.len());
        self.traffic.lock().unwrap().longest = longest;
        self.traffic.lock().unwrap().gathered.push(mine.len());
        let all = self.gather_bytes(&bytes(mine)).concat();
        fill(buffer, &all);
    }

    fn gather_bytes(&self, mine: &[u8]) -> Vec<Vec<u8>> {
        self.traffic.lock().unwrap().collectives += 1;
        self.senders.iter().for_each(|sender| sender.send(mine.to_vec()).unwrap());
        self.receivers.lock().unwrap().iter().map(|receiver| receiver.recv().unwrap()).collect()
    }

    fn abort(&self, message: &str) -> ! {
        panic!("{message}")
    }
}

type Options = dyn Fn(Solver<'_, ModelPlayer>, usize) -> Solver<'_, ModelPlayer> + Sync;

/// Runs `work` on each rank.
pub fn on_ranks<T: Send>(ranks: usize, work: impl Fn(usize, Arc<dyn Transport>) -> T + Sync) -> Vec<(T, Traffic)> {
    let work = &work;
    let mut receivers: Vec<Vec<_>> = (0..ranks).map(|_| Vec::new()).collect();
    let senders: Vec<Vec<_>> = (0..ranks)
        .map(|_| {
            receivers
                .iter_mut()
                .map(|inbox| (channel(), inbox))
                .map(|((sender, receiver), inbox)| (inbox.push(receiver), sender).1)
                .collect()
        })
        .collect();
    std::thread::scope(|scope| {
        let start = |(rank, (senders, receivers))| {
            scope.spawn(move || {
                let transport =
                    Arc::new(Channels { rank, senders, receivers: Mutex::new(receivers), traffic: Mutex::default() });
                (work(rank, transport.clone()), transport.traffic.lock().unwrap().clone())
            })
        };
        let threads: Vec<_> = senders.into_iter().zip(receivers).enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Solves a sample game on a ring, with its players split evenly over the ranks.
fn spread(name: &str, ranks: usize, options: &Options) -> Vec<(Result<Solution, Error>, Traffic)> {
    on_ranks(ranks, |rank, transport| {
        let (mut players, builder) = sgne::models::parts(&file(name)).unwrap();
        let count = players.len();
        let own = players.drain(rank * count / ranks..(rank + 1) * count / ranks);
        let game = builder.players(own).network(Network::ring(count)).over(transport).build().unwrap();
        options(game.solver(), rank).solve().map(|solved| solved.into_solution())
    })
}

#[test]
fn any_number_of_ranks_gives_the_same_bits() {
    let variants: [&Options; 3] =
        [&|solver, _| solver, &|solver, _| solver.expectation(Expectation::Sampled), &|solver, _| {
            solver.paper_preset().max_rounds(60)
        }];
    for (name, options) in
        ["cournot-town", "assembly"].into_iter().flat_map(|name| variants.map(|options| (name, options)))
    {
        let whole = spread(name, 1, options).remove(0).0.unwrap();
        for (solution, _) in spread(name, 3, options) {
            let solution = solution.unwrap();
            assert_eq!(
                (solution.profile(), solution.rounds(), solution.samples()),
                (whole.profile(), whole.rounds(), whole.samples()),
                "{name}"
            );
            assert!(solution.players().iter().any(|player| player.expected_cost().is_none()));
        }
    }
}

#[test]
fn estimates_travel_only_between_neighbours() {
    let run = |rounds| {
        spread("cournot-town", 5, &move |solver, _| {
            solver.acceleration(false).tolerance(0.0).max_rounds(rounds).curves()
        })
    };
    for (rank, (_, traffic)) in run(50).into_iter().enumerate() {
        // Two messages a round to each neighbour, of 345 decisions and 29 prices.
        assert_eq!(
            traffic.direct,
            BTreeMap::from([(rank + 1) % 5, (rank + 4) % 5].map(|neighbour| (neighbour, (100, 100 * 374))))
        );
        // No collective operation carries more than a player's own 69 decisions.
        assert_eq!(traffic.longest, 69);
    }
}

#[test]
fn totals_has_the_same_bits_on_ranks_and_gathers_no_decision_until_it_is_done() {
    for (name, is_accelerated) in [("cournot-town", false), ("cournot-town", true), ("assembly", true)] {
        let run =
            |ranks| spread(name, ranks, &move |solver, _| solver.method(Method::Totals).acceleration(is_accelerated));
        let whole = run(1).remove(0).0.unwrap();
        for (solution, traffic) in run(5) {
            let solution = solution.unwrap();
            assert!(
                solution.converged() && (solution.profile(), solution.rounds()) == (whole.profile(), whole.rounds())
            );
            if name == "cournot-town" {
                // Two messages a round to each neighbour, of 29 totals and 29 prices.
                let rounds = whole.rounds() as usize;
                assert!(
                    traffic.direct.len() == 2
                        && traffic.direct.values().all(|sent| *sent == (2 * rounds, 2 * rounds * 58))
                );
                // Set-up, renewed units and the checker gather them. A central solve would in each of its dozens of steps.
                assert!(traffic.gathered.iter().filter(|&&len| len == 69).count() <= 25, "{:?}", traffic.gathered);
            }
        }
    }
}

#[test]
fn ranks_with_different_options_refuse_to_start() {
    for (outcome, traffic) in spread("cournot-tiny", 2, &|solver, rank| solver.seed(rank as u64)) {
        assert_eq!(outcome.unwrap_err().to_string(), "ranks 0 and 1 were given different options");
        assert!(traffic.direct.is_empty());
    }
}
