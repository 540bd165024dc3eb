//! What a player sees of the others.

use crate::error::{Error, Result};
use crate::linalg::{Csr, Map, vectorised};
use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// Where each player's decision lies in the profile, and how it maps to the named quantities.
#[derive(Debug, Clone, Default)]
pub(crate) struct Layout {
    pub names: Vec<String>,
    /// Where each player's decision ends.
    ends: Vec<usize>,
    pub quantities: Vec<Shared>,
}

/// What the others know of a player's decision.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Public {
    pub name: String,
    pub len: usize,
    /// Each quantity's name and matrix, and its rows if it has two indices.
    pub quantities: Vec<(String, Csr, usize)>,
}

/// One named quantity across all players.
#[derive(Debug, Clone)]
pub(crate) struct Shared {
    pub name: String,
    /// The players that have it, ascending, with their matrices.
    pub parts: Vec<(usize, Map)>,
    /// Those for whom it has two indices, with its rows.
    tables: Vec<(usize, usize)>,
    /// Its place among the totals, if all parts have the same shape.
    pub total: Option<Range<usize>>,
}

impl Layout {
    pub fn new(players: impl IntoIterator<Item = Public>) -> Self {
        let mut layout = Self::default();
        for (player, Public { name, len, quantities }) in players.into_iter().enumerate() {
            layout.names.push(name);
            layout.ends.push(layout.len() + len);
            for (name, matrix, rows) in quantities {
                let place = layout.quantities.iter().position(|known| known.name == name).unwrap_or_else(|| {
                    layout.quantities.push(Shared { name, parts: Vec::new(), tables: Vec::new(), total: None });
                    layout.quantities.len() - 1
                });
                layout.quantities[place].parts.push((player, matrix.into()));
                layout.quantities[place].tables.extend((rows > 0).then_some((player, rows)));
            }
        }
        let mut end = 0;
        for quantity in &mut layout.quantities {
            let len = quantity.parts[0].1.rows();
            if quantity.parts.iter().all(|(_, map)| map.rows() == len)
                && quantity.tables.windows(2).all(|pair| pair[0].1 == pair[1].1)
            {
                quantity.total = Some(end..end + len);
                end += len;
            }
        }
        layout
    }

    pub fn players(&self) -> usize {
        self.ends.len()
    }

    /// The length of the profile.
    pub fn len(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    pub fn span(&self, player: usize) -> Range<usize> {
        player.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[player]
    }

    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.players()).map(|player| self.span(player))
    }

    pub fn zero_totals(&self) -> Vec<f64> {
        vec![0.0; self.quantities.iter().filter_map(|q| q.total.as_ref()).map(Range::len).sum()]
    }

    /// Where each quantity's total starts, if the totals follow the profile.
    pub fn totals_after_profile(&self) -> Vec<usize> {
        self.quantities
            .iter()
            .map(|quantity| self.len() + quantity.total.as_ref().map_or(0, |span| span.start))
            .collect()
    }

    /// Sums every quantity over the players.
    pub fn sum(&self, profile: &[f64], totals: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                totals.fill(0.0);
                for quantity in &self.quantities {
                    let Some(span) = &quantity.total else { continue };
                    for (player, map) in &quantity.parts {
                        map.add(1.0, &profile[self.span(*player)], &mut totals[span.clone()]);
                    }
                }
            },
        );
    }

    /// Adds `factor` times one player's parts to the totals.
    pub fn add_part(&self, player: usize, factor: f64, decision: &[f64], totals: &mut [f64]) {
        for (number, quantity) in self.quantities.iter().enumerate() {
            if let Some((map, span)) = self.part(Quantity(number), player).zip(quantity.total.clone()) {
                map.add(factor, decision, &mut totals[span]);
            }
        }
    }

    pub fn find(&self, name: &str) -> Result<Quantity> {
        self.quantities.iter().position(|quantity| quantity.name == name).map(Quantity).ok_or_else(|| {
            let known: Vec<_> = self.quantities.iter().map(|quantity| format!("`{}`", quantity.name)).collect();
            Error::field(
                name,
                format!("no player has a decision or a quantity of this name; there are {}", known.join(", ")),
            )
        })
    }

    /// A quantity that can be summed over the players, and its place among the totals.
    pub fn summed(&self, name: &str) -> Result<(Quantity, Range<usize>)> {
        let quantity = self.find(name)?;
        let Shared { parts, total, .. } = &self.quantities[quantity.0];
        total.clone().map(|span| (quantity, span)).ok_or_else(|| {
            let length = |(player, map): &(usize, Map)| match self.table_rows(quantity, *player) {
                0 => map.rows().to_string(),
                rows => format!("{rows} × {}", map.rows() / rows),
            };
            let odd = parts.iter().find(|part| length(part) != length(&parts[0])).unwrap_or(&parts[0]);
            let [first, odd] = [&parts[0], odd].map(|part| format!("{} for `{}`", length(part), self.names[part.0]));
            Error::field(name, format!("it cannot be summed over the players: its length is {first} and {odd}"))
        })
    }

    /// 0 unless a player's part has two indices.
    pub fn table_rows(&self, quantity: Quantity, player: usize) -> usize {
        let tables = &self.quantities[quantity.0].tables;
        tables.binary_search_by_key(&player, |table| table.0).map_or(0, |place| tables[place].1)
    }

    pub fn part(&self, quantity: Quantity, player: usize) -> Option<&Map> {
        let parts = &self.quantities[quantity.0].parts;
        // Mostly all players have it.
        let usual = parts.get(player).filter(|part| part.0 == player);
        usual.or_else(|| parts.get(parts.binary_search_by_key(&player, |part| part.0).ok()?)).map(|part| &part.1)
    }
}

/// A decision block or a coupled quantity, by which to ask [`Rivals`].
#[derive(Debug, Clone, Copy)]
pub struct Quantity(pub(crate) usize);

/// The other players' decisions, as one player sees them.
#[derive(Debug, Clone, Copy)]
pub struct Rivals<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) player: usize,
    pub(crate) profile: &'a [f64],
    /// The sums over the whole profile, where all players see the same one.
    pub(crate) totals: Option<&'a [f64]>,
    /// For each quantity, the closest look that has been taken at it, if anyone wants to know.
    looks: Option<&'a [AtomicU8]>,
}

/// What a cost reads of the other players.
#[derive(Debug, Clone, Default)]
pub(crate) struct Reads {
    pub totals: Vec<Quantity>,
    /// A quantity that it reads of single rivals.
    pub single: Option<Quantity>,
}

const SUMMED: u8 = 1;
const SINGLY: u8 = 2;

impl<'a> Rivals<'a> {
    pub(crate) fn new(layout: &'a Layout, player: usize, profile: &'a [f64], totals: Option<&'a [f64]>) -> Self {
        Self { layout, player, profile, totals, looks: None }
    }

    /// What `read` asks of these rivals.
    pub(crate) fn watch(self, read: impl FnOnce(Rivals)) -> Reads {
        let looks = Vec::from_iter(self.layout.quantities.iter().map(|_| AtomicU8::new(0)));
        read(Rivals { looks: Some(&looks), ..self });
        let with =
            |look: u8| looks.iter().enumerate().filter(move |it| it.1.load(Relaxed) == look).map(|it| Quantity(it.0));
        Reads { totals: with(SUMMED).collect(), single: with(SINGLY).next() }
    }

    #[inline(always)]
    fn note(&self, quantity: Quantity, look: u8) {
        self.looks.inspect(|looks| _ = looks[quantity.0].fetch_max(look, Relaxed));
    }

    /// A game of the player and of one rival who decides these totals of all the others, with the profile of that game.
    /// The quantities keep their numbers, and the player comes first.
    pub(crate) fn lumped(&self, totals: &[Quantity]) -> (Layout, Vec<f64>) {
        let (layout, own) = (self.layout, self.layout.span(self.player).len());
        let length = |quantity: &Quantity| layout.quantities[quantity.0].total.as_ref().map_or(0, Range::len);
        let (width, mut profile) = (totals.iter().map(length).sum(), vec![0.0; own]);
        let lump = |(number, shared): (usize, &Shared)| {
            let (quantity, first) = (Quantity(number), profile.len());
            let mut parts = Vec::from_iter(layout.part(quantity, self.player).map(|map| (0, map.clone())));
            if totals.iter().any(|total| total.0 == number) {
                profile.resize(first + length(&quantity), 0.0);
                self.total(quantity, &mut profile[first..]);
                parts.push((1, Csr::from_rows(width, (first..profile.len()).map(|j| [(j - own, 1.0)])).into()));
            }
            Shared { name: shared.name.clone(), parts, tables: Vec::new(), total: shared.total.clone() }
        };
        let quantities = layout.quantities.iter().enumerate().map(lump).collect();
        let names = vec![layout.names[self.player].clone(), String::new()];
        (Layout { names, ends: vec![own, own + width], quantities }, profile)
    }

    /// One rival's decision, for the sake of this quantity.
    pub(crate) fn single(&self, quantity: Quantity, player: usize) -> &[f64] {
        self.note(quantity, SINGLY);
        self.decision(player)
    }

    /// A quantity for [`total`](Self::total). It must have the same length for all who have it.
    pub fn summed(&self, name: &str) -> Result<Quantity> {
        self.layout.summed(name).map(|found| found.0)
    }

    /// A quantity for [`each`](Self::each).
    pub fn listed(&self, name: &str) -> Result<Quantity> {
        self.layout.find(name)
    }

    /// Overwrites `out` with the quantity's sum over the other players.
    pub fn total(&self, quantity: Quantity, out: &mut [f64]) {
        self.note(quantity, SUMMED);
        vectorised(
            #[inline(always)]
            || {
                let shared = &self.layout.quantities[quantity.0];
                if let (Some(totals), Some(span)) = (self.totals, shared.total.clone()) {
                    out.copy_from_slice(&totals[span]);
                    if let Some(own) = self.layout.part(quantity, self.player) {
                        own.add(-1.0, self.decision(self.player), out);
                    }
                } else {
                    out.fill(0.0);
                    for (player, map) in self.others(quantity) {
                        map.add(1.0, self.decision(*player), out);
                    }
                }
            },
        );
    }

    /// Overwrites `out` with the quantity of each other player in turn.
    pub fn each(&self, quantity: Quantity, out: &mut Vec<f64>) {
        out.clear();
        for (player, map) in self.others(quantity) {
            let (start, decision) = (out.len(), self.single(quantity, *player));
            match map.window() {
                Some(window) => out.extend(&decision[window]),
                None => {
                    out.resize(start + map.rows(), 0.0);
                    map.apply(decision, &mut out[start..]);
                }
            }
        }
    }

    fn decision(&self, player: usize) -> &[f64] {
        &self.profile[self.layout.span(player)]
    }

    pub(crate) fn others(&self, quantity: Quantity) -> impl Iterator<Item = &(usize, Map)> {
        self.layout.quantities[quantity.0].parts.iter().filter(|part| part.0 != self.player)
    }
}
