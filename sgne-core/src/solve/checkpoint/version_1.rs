//! Reads the point out of a checkpoint of version 1.
//!
//! Such a file holds the private fields of that release's solvers, in order and without names. The
//! types here describe that layout, and must never change.

use super::Record;
use crate::distributed::Tuning;
use crate::problem::Context;
use crate::solve::choices::Choices;
use serde::{Deserialize, de::DeserializeOwned};

type Numbers = Vec<f64>;
type Progress = (u64, u64, f64, Option<f64>, Option<f64>, Option<f64>);
/// The round, the number of tests, their batch and their draws; then the schedule, curves and notes.
type Ledger = (u64, u64, usize, u64, f64, u64, Vec<Progress>, Vec<String>);
type Gauge = (Option<(f64, Numbers)>, u32, f64, [f64; 3]);
type Watch = ([f64; 4], u64, f64);
type Sampling = (bool, u64, u64, usize);
type Anderson = (usize, usize, [Numbers; 4], u32, [f64; 4]);
type History = (Numbers, Numbers, [Numbers; 2], Vec<[Numbers; 2]>);
type Mixing = ([u64; 4], History, f64);
/// One block of a second stage, with its cached bases.
type Block = (Vec<Vec<usize>>, Vec<u8>, Vec<u8>);
type Projector = (Numbers, Numbers, Vec<bool>, Vec<bool>);
type Cut = (Numbers, [f64; 4]);
type Bundle = (Vec<(Face, f64, f64)>, [Numbers; 2], [f64; 2], Option<usize>, [Numbers; 4]);

#[derive(Deserialize)]
#[allow(dead_code)] // The fields are only skipped.
enum Face {
    Cut(usize),
    Row(usize, f64),
    Bound(usize, f64),
}

#[derive(Clone, Copy)]
struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<T: DeserializeOwned>(&mut self) -> Option<T> {
        postcard::take_from_bytes(self.0).ok().map(|(value, rest)| (self.0 = rest, value).1)
    }

    /// Skips the proximal step on a set of so many variables.
    fn prox(&mut self, variables: usize) -> Option<()> {
        let (multipliers, last, active, free): Projector = self.take()?;
        (multipliers.len() == active.len() && free.len() == variables && [0, variables].contains(&last.len()))
            .then_some(())?;
        let (cuts, bundle): (Vec<Cut>, Option<Bundle>) = self.take()?;
        if bundle.is_none() && !cuts.is_empty() { self.take::<Projector>().map(drop) } else { Some(()) }
    }

    /// Skips a player's part of the problem, and returns its draws. The blocks of its second stage were
    /// not counted, so they end where a proximal step fits.
    fn player(&mut self, variables: usize) -> Option<u64> {
        let draws = self.take()?;
        while self.clone().prox(variables).is_none() {
            self.take::<Block>()?;
        }
        self.prox(variables).map(|()| draws)
    }
}

/// This rank's part of the point: a profile with the local players' decisions in it, and their multipliers.
struct Part {
    profile: Numbers,
    multipliers: Vec<Numbers>,
    draws: u64,
}

fn distributed(mut reader: Reader, context: &Context, is_scaled: bool) -> Option<Part> {
    let (setting, spans) =
        (context.setting, || context.team.local.clone().map(|player| context.setting.layout.span(player)));
    let (_, scale, _, mut profile): (Watch, Numbers, Sampling, Numbers) = reader.take()?;
    let draws = spans().map(|span| reader.player(span.len())).sum::<Option<u64>>()?;
    reader.take::<(Anderson, Vec<Numbers>)>()?;
    let row_scale = |row: usize| {
        let length = setting.shared.joint.row(row).map(|(j, v)| (v * scale[j]).powi(2)).sum::<f64>().sqrt();
        if is_scaled && length > 0.0 { 1.0 / length } else { 1.0 }
    };
    let mut multipliers = Vec::new();
    for span in spans() {
        // The state, the gains and the estimates; the answer; the generator, the history and a curvature.
        let (_, answer, _): ((Numbers, [f64; 10], Numbers), Numbers, Mixing) = reader.take()?;
        reader.prox(span.len())?;
        let (decision, prices) =
            answer.split_at_checked(span.len()).filter(|parts| parts.1.len() == setting.shared.rows.len())?;
        span.zip(decision).for_each(|(j, x)| profile[j] = x * scale[j]);
        multipliers.push(prices.iter().enumerate().map(|(row, price)| price * row_scale(row)).collect());
    }
    reader.0.is_empty().then_some(Part { profile, multipliers, draws })
}

/// The record in the state of a file whose fingerprint has matched. All ranks must call this at once.
pub(super) fn migrate(state: &[u8], context: &Context, choices: &Choices) -> Option<Record> {
    let (mut reader, setting, team) = (Reader(state), context.setting, &context.team);
    let (round, _, _, mut samples, ..): Ledger = reader.take()?;
    let (profile, multipliers): (Numbers, Numbers) = match choices.plan {
        None => reader.take::<(Gauge, [u64; 3], _)>()?.2,
        Some(plan) => {
            let Part { mut profile, multipliers, draws } =
                distributed(reader, context, plan.tuning == Tuning::Automatic)?;
            let mut sum = vec![0.0; setting.shared.rows.len()];
            team.gather(&mut profile, |player| setting.layout.span(player));
            team.sum(multipliers.iter().map(Vec::as_slice), &mut sum);
            samples += draws;
            (profile, sum.into_iter().map(|sum| sum / setting.layout.players() as f64).collect())
        }
    };
    Some(Record { round, method: choices.method, profile, prices: setting.shared.prices(&multipliers), samples })
}
