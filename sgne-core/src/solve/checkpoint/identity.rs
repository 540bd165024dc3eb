//! Tells whether a checkpoint belongs to a run.

use crate::archive::{encode, fingerprint};
use crate::expectation::{Independent, Kernel, Reading, Sample, Workspace};
use crate::linalg::generic_vector;
use crate::model::op::linear::Constraints;
use crate::model::{Description, Rivals, Tape};
use crate::problem::Context;
use crate::solve::choices::Choices;
use crate::solve::options::{Expectation, Options};
use serde::{Deserialize, Serialize};

/// Two games are the same if their sums agree to this fraction of their terms: far above the last
/// bits of a logarithm, and far below an edit.
const SAME: f64 = 1e-11;

/// The fingerprint of all that is discrete: names, lengths, links, ranks, and the user's options.
pub(super) fn outline(context: &Context, choices: &Choices, options: &Options) -> u64 {
    let (setting, sampled) = (context.setting, options.expectation == Expectation::Sampled);
    let blocks: Vec<_> = setting.outlines.iter().map(|outline| &outline.blocks).collect();
    let constraints: Vec<_> = setting.shared.limits.iter().map(|limit| &limit.name).collect();
    let game = (&setting.layout.names, blocks, constraints, setting.graph.network.links(), &context.team.local);
    let distributed = (options.acceleration, options.paper, options.steps, options.relaxation, options.samples);
    fingerprint(&encode(&(game, choices.method.to_string(), sampled, choices.tolerance, options.seed, distributed)))
}

/// A player's cost at a fixed profile. Costs are code, so they can only be told by their values.
#[derive(Serialize)]
struct Probed {
    values: (f64, Option<f64>, bool),
    slopes: [Vec<f64>; 2],
    /// The second stage's rows and its objective.
    rows: Vec<(Vec<(usize, f64)>, f64)>,
    scenario: Vec<f64>,
}

/// Probes each local player in the scenario that `choose` writes. The rivals are summed once for all
/// if `summed`, and else for each player, which rounds differently.
fn probe(
    context: &Context,
    summed: bool,
    choose: impl Fn(usize, &Description, &dyn Kernel, &mut [f64]),
) -> impl Iterator<Item = Probed> {
    let setting = context.setting;
    let profile: Vec<f64> = generic_vector(setting.layout.len()).into_iter().map(f64::abs).collect();
    let mut totals = setting.layout.zero_totals();
    setting.layout.sum(&profile, &mut totals);
    context.team.local.clone().zip(&setting.descriptions).zip(&context.kernels).map(
        move |((player, description), kernel)| {
            let (mut x, mut scenario, mut kernel) =
                (profile[setting.layout.span(player)].to_vec(), vec![0.0; description.scenario_len()], kernel.fork());
            description.set.clip(&mut x);
            choose(player, description, &*kernel, &mut scenario);
            kernel.prepare(Rivals::new(&setting.layout, player, &profile, summed.then_some(&totals)));
            let (sample, mut program, mut slopes) =
                (Sample::single(&scenario), Constraints::new(description, Some(&scenario)), [x.clone(), x.clone()]);
            let mut work = Workspace { description, recourse: None, term: x.clone(), x, xi: Vec::new() };
            kernel.mean_gradient(&mut work, &sample, &mut slopes[0]);
            let (cost, kinks) =
                (kernel.mean_cost(&work.x, &sample), kernel.mean_kinks(&mut work, &sample, &mut slopes[1]).ok());
            let values = (cost, kinks, kernel.second_stage(&mut program).is_ok());
            let written = program.groups.iter().map(|group| &group.excess).chain(&program.objective);
            let rows = written.flat_map(|expression| expression.rows());
            Probed { values, slopes, rows: rows.map(|row| (row.terms.to_vec(), row.constant)).collect(), scenario }
        },
    )
}

/// The fingerprint of every bit of the game and the options, with one draw of each player. A solver's
/// state is only good for these very bits.
pub(super) fn bits(context: &Context, choices: &Choices) -> u64 {
    bits_with(context, choices, &context.setting.descriptions, true)
}

/// The same as version 1 had it, and nothing else, so this must not change. Its work grows with the square of the players.
pub(super) fn first_bits(context: &Context, choices: &Choices) -> u64 {
    bits_with(context, choices, &context.setting.descriptions, false)
}

fn bits_with(context: &Context, choices: &Choices, descriptions: &[Description], summed: bool) -> u64 {
    let (setting, Choices { method, plan, exact, sampling, largest_batch, tolerance, standard, notes, .. }) =
        (context.setting, choices);
    let options = (method, plan, exact, sampling, largest_batch, tolerance, standard, 0u64, notes);
    let bounds: Vec<f64> = setting.shared.rows.iter().map(|row| row.bound).collect();
    let mut bytes =
        encode(&(options, descriptions, &setting.graph.network, &setting.shared.joint, bounds, &context.team.local));
    let drawn =
        probe(context, summed, |player, _, kernel, scenario| kernel.draw(&mut Independent::new(0, player), scenario));
    drawn.for_each(|probed| bytes.extend(encode(&probed)));
    stated(context).for_each(|numbers| bytes.extend(encode(&numbers)));
    fingerprint(&bytes)
}

/// The slopes and the excesses of each constraint that is a formula, at a fixed profile.
fn stated(context: &Context) -> impl Iterator<Item = Vec<f64>> {
    let layout = &context.setting.layout;
    let mut point = Vec::from_iter(generic_vector(layout.len() + layout.zero_totals().len()).into_iter().map(f64::abs));
    context.statements.iter().map(move |it| Reading::new(it, layout).at(&mut point, &generic_vector(it.len)).concat())
}

/// Whether a file of version 1 may belong to this run, though it has these other [`first_bits`].
///
/// A model may since have gained a constraint that has no rows here. And that release took more kinks for
/// smooth, gave a logarithm a slope outside its domain, and added running sums up in another order; only its shape
/// tells a game with those.
pub(super) fn may_have_had(context: &Context, choices: &Choices, other: u64) -> bool {
    let mut descriptions = context.setting.descriptions.clone();
    descriptions.iter_mut().for_each(|description| description.row_names.retain(|rows| rows.1 > 0));
    let mut drawn =
        probe(context, false, |player, _, kernel, scenario| kernel.draw(&mut Independent::new(0, player), scenario));
    let has_running_sums = context.team.local.clone().zip(&context.kernels).any(|(player, kernel)| {
        let mut tape = Tape::new(&context.setting.layout, player);
        [false, true].map(|kinks| kernel.record(kinks, &mut tape)) == [true; 2] && tape.has_running_sums()
    });
    other == bits_with(context, choices, &descriptions, false)
        || context.setting.nonsmooth_player().is_some()
        || has_running_sums
        || drawn.any(|probed| probed.slopes[0].iter().any(|slope| slope.is_nan()))
}

/// Weighted sums of the game's numbers, each with the size of its terms. They need no draws.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Sums(Vec<[f64; 2]>);

impl Sums {
    pub fn new(context: &Context) -> Self {
        let (setting, mut sums) = (context.setting, Self::default());
        sums.push(setting.shared.joint.values().iter().copied());
        sums.push(setting.shared.rows.iter().map(|row| row.bound));
        let at_mean = probe(context, true, |_, description, _, scenario| {
            scenario.fill(1.0);
            for field in &description.fields {
                field.law.mean.iter().for_each(|mean| scenario[field.span.clone()].copy_from_slice(mean));
            }
        });
        for (player @ Description { set, fields, .. }, Probed { values, slopes, rows, .. }) in
            setting.descriptions.iter().zip(at_mean)
        {
            [&set.lower[..], &set.upper, &set.bounds, set.rows.values()]
                .into_iter()
                .for_each(|numbers| sums.push(numbers.iter().copied()));
            player.risk().into_iter().for_each(|risk| sums.push(risk.numbers().into_iter()));
            let outcomes = fields.iter().flat_map(|field| field.law.outcomes.iter().flatten());
            sums.push(outcomes.flat_map(|(probability, outcome)| outcome.iter().map(move |value| probability * value)));
            sums.push(slopes.into_iter().flatten().chain([values.0]).chain(values.1));
            sums.push(
                rows.into_iter().flat_map(|(terms, constant)| terms.into_iter().map(|term| term.1).chain([constant])),
            );
        }
        stated(context).for_each(|numbers| sums.push(numbers.into_iter()));
        sums
    }

    fn push(&mut self, numbers: impl Iterator<Item = f64>) {
        let weight = |place: u64| 1.0 + crate::linalg::scramble(place) as f64 / u64::MAX as f64;
        let terms = (0..).zip(numbers).map(|(place, number)| weight(place) * number).filter(|term| term.is_finite());
        self.0.push(terms.fold([0.0; 2], |[sum, size], term| [sum + term, size + term.abs()]));
    }

    pub fn agree_with(&self, other: &Self) -> bool {
        let agree = |(a, b): (&[f64; 2], &[f64; 2])| a[0] == b[0] || (a[0] - b[0]).abs() <= SAME * a[1];
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(agree)
    }
}
