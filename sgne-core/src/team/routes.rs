//! Carries messages between neighbours who are on different ranks.

use super::Team;
use std::collections::{BTreeMap, BTreeSet};

/// The players whose messages cross one border in one direction, ascending, and those messages one after another.
struct Bundle {
    rank: usize,
    players: Vec<usize>,
    numbers: Vec<f64>,
}

pub(crate) struct Routes {
    outgoing: Vec<Bundle>,
    incoming: Vec<Bundle>,
}

impl Routes {
    pub fn new(team: &Team, neighbours: &[Vec<usize>]) -> Self {
        let mut borders: [BTreeMap<usize, BTreeSet<usize>>; 2] = Default::default();
        for player in team.local.clone() {
            for &other in neighbours[player].iter().filter(|other| !team.local.contains(other)) {
                let rank = team.ranks.partition_point(|rank| rank.end <= other);
                borders[0].entry(rank).or_default().insert(player);
                borders[1].entry(rank).or_default().insert(other);
            }
        }
        let bundle = |(rank, players)| Bundle { rank, players: Vec::from_iter(players), numbers: Vec::new() };
        let [outgoing, incoming] = borders.map(|border| border.into_iter().map(bundle).collect());
        Self { outgoing, incoming }
    }

    /// Delivers the first `len` entries of each local player's mailbox to the ranks of its neighbours, in one message a rank.
    pub fn exchange(&mut self, team: &Team, mailboxes: &mut [Vec<f64>], len: usize) {
        let Some(transport) = team.remote().filter(|_| len > 0) else { return };
        for Bundle { players, numbers, .. } in &mut self.outgoing {
            numbers.clear();
            players.iter().for_each(|&player| numbers.extend(&mailboxes[player][..len]));
        }
        self.incoming.iter_mut().for_each(|bundle| bundle.numbers.resize(len * bundle.players.len(), 0.0));
        transport.swap(
            &Vec::from_iter(self.outgoing.iter().map(|bundle| (bundle.rank, &bundle.numbers[..]))),
            &mut Vec::from_iter(self.incoming.iter_mut().map(|bundle| (bundle.rank, &mut bundle.numbers[..]))),
        );
        for Bundle { players, numbers, .. } in &self.incoming {
            players
                .iter()
                .zip(numbers.chunks(len))
                .for_each(|(&player, message)| message.clone_into(&mut mailboxes[player]));
        }
    }
}
