//! The verdict and the certificate, in plain words.

use crate::page::{Page, Tone};
use crate::text::{self, capital, clip, count, digits, margin, small};
use sgne_core::{Certificate, Solution, Status, Verdict};

pub(super) fn write(page: &mut Page, solution: &Solution) {
    let certificate = solution.certificate();
    let (tone, meaning) = match certificate.verdict() {
        Verdict::Variational => (
            Tone::Good,
            "Within that tolerance, no player can gain by deviating alone, every constraint holds, and all players \
             face the same prices.",
        ),
        Verdict::NotVariational => (
            Tone::Doubtful,
            "No player can gain by deviating alone, but they value the shared constraints differently.",
        ),
        Verdict::NotEquilibrium => (
            Tone::Bad,
            "A constraint is broken, or a player can gain by deviating alone. The figures below describe this point, \
             not the game's equilibrium.",
        ),
        _ => (Tone::Doubtful, "The draws were too few to tell, or a search did not finish."),
    };
    let headline = format!("This point is {}, at a tolerance of {:e}.", certificate.verdict(), certificate.tolerance());
    page.verdict(tone, &headline, meaning);
    solution.notes().iter().for_each(|note| page.note(&format!("Note: {note}")));
    page.paragraph(&run(solution));
    page.facts(&facts(certificate));
}

/// How the point was reached.
fn run(solution: &Solution) -> String {
    let seconds = digits(solution.seconds(), 2);
    let draws = match solution.samples() {
        0 => "no random draws".into(),
        draws => count(draws, "random draw"),
    };
    if solution.rounds() == 0 {
        return format!("The point was checked without a round of solving, in {seconds} s and with {draws}.");
    }
    let ending = match solution.status() {
        Status::Converged => "converged",
        Status::RoundLimit => "reached its limit",
        Status::Diverged => "diverged",
        Status::Interrupted => "was interrupted",
        Status::Stalled => "stalled",
        Status::DrawLimit => "reached its limit of draws",
        Status::TimeLimit => "ran out of time",
        _ => "stopped",
    };
    let (method, rounds) = (capital(text::method(solution.method())), count(solution.rounds(), "round"));
    format!("{method} {ending} after {rounds}, in {seconds} s and with {draws}.")
}

fn facts(certificate: &Certificate) -> Vec<(&'static str, String, String)> {
    let distance = match (certificate.distance(), certificate.sampling_error()) {
        (None, _) => ("unknown".into(), "No variational equilibrium could be found from this point.".into()),
        (Some(distance), sampling) => {
            let confidence = |error| format!(" With 95% confidence; {} of it is from sampling.", small(error));
            let meaning = "An estimate of how far the nearest equilibrium found is, relative to its length.";
            (format!("≈ {}", small(distance)), meaning.to_owned() + &sampling.map(confidence).unwrap_or_default())
        }
    };
    let violation = match certificate.most_violated() {
        Some(name) => format!("Relative to the decisions in it. The worst is {}.", clip(name, 80)),
        None => "No constraint is broken by more than rounding.".into(),
    };
    let (player, gain) = certificate.largest_gain();
    let gainer = match gain.value() > 0.0 {
        true => format!("The most that anyone could gain by deviating alone: {}.", clip(player, 80)),
        false => "The most that anyone could gain by deviating alone.".into(),
    };
    let residual = "How far the conditions of optimality, with common prices, are from holding.";
    let mut facts = vec![
        ("Distance", distance.0, distance.1),
        ("Violation", small(certificate.violation()), violation),
        ("Largest gain", small(gain.value()) + &margin(gain), gainer),
        ("KKT residual", small(certificate.kkt_residual()), residual.into()),
    ];
    let apart = "How far the players' estimates are from this point, on average and relative to its length.";
    facts.extend(certificate.disagreement().map(|value| ("Disagreement", small(value), apart.into())));
    facts
}
