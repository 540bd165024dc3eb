//! Which shared constraints bind, and at what prices.

use super::LONGEST_NAME;
use crate::page::Page;
use crate::plot::stems::stems;
use crate::text::{clip, digits, number, small, spread, whole};
use sgne_core::{ConstraintOutcome, Solution};

/// The longest table of inequalities.
const MOST_CONSTRAINTS: usize = 200;
/// The longest table of equalities. With more of them, a figure says more than further rows.
const MOST_EQUALITIES: usize = 16;

pub(super) fn write(page: &mut Page, solution: &Solution, title: &str) {
    page.heading("Shared constraints");
    if solution.constraints().is_empty() {
        return page.paragraph("The game has none.");
    }
    page.paragraph(
        "A constraint's price is the charge on each unit of usage at which the players would keep to its limit of \
         their own accord.",
    );
    let (equal, unequal): (Vec<_>, Vec<_>) = solution.constraints().iter().partition(|c| c.lower() == c.upper());
    let both = !equal.is_empty() && !unequal.is_empty();
    if both {
        page.subheading("Inequalities");
    }
    if !unequal.is_empty() {
        inequalities(page, title, &unequal);
    }
    if both {
        page.subheading("Equalities");
    }
    if !equal.is_empty() {
        equalities(page, title, equal);
    }
}

fn inequalities(page: &mut Page, title: &str, all: &[&ConstraintOutcome]) {
    let (mut binding, mut slack): (Vec<_>, Vec<_>) = all.iter().partition(|constraint| constraint.is_binding());
    dearest_first(&mut binding);
    let room = |c: &ConstraintOutcome| (c.upper() - c.usage()).min(c.usage() - c.lower());
    slack.sort_by(|a: &&ConstraintOutcome, b| room(a).total_cmp(&room(b)));
    match binding.len() {
        0 => page.paragraph("No limit binds."),
        bind => {
            let verb = if bind == 1 { "binds" } else { "bind" };
            page.paragraph(&format!("{} of {} {verb}.", whole(bind), whole(all.len())));
            table(page, title, &binding);
        }
    }
    if !slack.is_empty() {
        page.fold(&format!("{} not at a limit, the nearest first", whole(slack.len())), |page| {
            table(page, title, &slack)
        });
    }
}

/// An equality always binds and its usage repeats its value, so only the worst miss and the prices are news.
fn equalities(page: &mut Page, title: &str, mut all: Vec<&ConstraintOutcome>) {
    let miss = |c: &ConstraintOutcome| (c.usage() - c.upper()).abs();
    let subject = if all.len() == 1 { "One total".into() } else { format!("Each of {} totals", whole(all.len())) };
    let misses = match all.iter().max_by(|a, b| miss(a).total_cmp(&miss(b))).filter(|worst| miss(worst) != 0.0) {
        Some(worst) => format!("The largest miss is {}, in {}.", small(miss(worst)), clip(worst.name(), LONGEST_NAME)),
        None => "There is no miss.".into(),
    };
    page.paragraph(&format!("{subject} must equal a given value. {misses}"));
    if all.len() > MOST_EQUALITIES {
        let prices: Vec<_> = all.iter().map(|constraint| constraint.price()).collect();
        page.paragraph(&format!("Their prices are {}.", spread(&prices)));
        page.figures(|page| {
            stems("Prices of the equalities", "equality", &prices).iter().for_each(|f| page.figure(f, &[]))
        });
    }
    dearest_first(&mut all);
    let row = |c: &&ConstraintOutcome| vec![clip(c.name(), LONGEST_NAME), number(c.upper()), price(c)];
    let rows: Vec<_> = all.iter().take(MOST_EQUALITIES).map(row).collect();
    page.table(&[title, "Must equal", "Price"], &rows);
    if rows.len() < all.len() {
        page.aside(&format!("These are the {} largest prices of {}.", rows.len(), whole(all.len())));
    }
}

fn price(constraint: &ConstraintOutcome) -> String {
    let margin = Some(constraint.price_margin()).filter(|margin| margin.is_normal());
    number(constraint.price()) + &margin.map_or(String::new(), |margin| format!(" ± {}", digits(margin, 2)))
}

fn dearest_first(constraints: &mut [&ConstraintOutcome]) {
    constraints.sort_by(|a, b| b.price().abs().total_cmp(&a.price().abs()));
}

fn table(page: &mut Page, title: &str, constraints: &[&ConstraintOutcome]) {
    let row = |constraint: &&ConstraintOutcome| {
        let limit = match (constraint.lower(), constraint.upper()) {
            (f64::NEG_INFINITY, f64::INFINITY) => "none".into(),
            (f64::NEG_INFINITY, upper) => format!("≤ {}", number(upper)),
            (lower, f64::INFINITY) => format!("≥ {}", number(lower)),
            (lower, upper) => format!("{} to {}", number(lower), number(upper)),
        };
        vec![clip(constraint.name(), LONGEST_NAME), number(constraint.usage()), limit, price(constraint)]
    };
    let rows: Vec<_> = constraints.iter().take(MOST_CONSTRAINTS).map(row).collect();
    page.table(&[title, "Usage", "Limit", "Price"], &rows);
    if rows.len() < constraints.len() {
        page.aside(&format!("Only the first {} of {} are listed.", rows.len(), whole(constraints.len())));
    }
}
