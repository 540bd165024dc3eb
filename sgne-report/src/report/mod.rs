//! The page about one solution.

mod constraints;
mod outcomes;
pub(crate) mod quantities;
mod risk;
pub(crate) mod tables;
mod verdict;

use crate::model::Model;
use crate::page::Page;
use crate::plot::curves::{self, Curve};
use crate::plot::graph::{MOST_NODES, graph};
use crate::text::{count, spread};
use crate::trace::METRICS;
use sgne_core::{Method, Solution};
use sgne_files::GameFile;
use sgne_models::Table;

const LONGEST_NAME: usize = 120;

/// One self-contained HTML page about a solution of any game.
///
/// It gives the verdict and the certificate, the players' decisions, costs and risks, pictures of the blocks and
/// totals, the binding constraints, the curves if the run [recorded](sgne_core::Solver::curves) them, and the
/// communication graph. It has no script and loads nothing. Of a large game it lists the largest
/// entries, and says what it leaves out.
#[derive(Debug, Clone)]
#[must_use]
pub struct Report<'a> {
    solution: &'a Solution,
    title: String,
    file: Option<&'a GameFile>,
    tables: &'a [Table],
}

impl<'a> Report<'a> {
    /// A report on a solution, whether or not its run converged.
    pub fn new(solution: &'a Solution) -> Self {
        Self { solution, title: "Equilibrium report".into(), file: None, tables: &[] }
    }

    /// The page's title, as plain text.
    pub fn title(self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self }
    }

    /// The file that the game came from. A Cournot file adds the road map and the supply by market
    /// and firm, and an assembly file the orders against supply; both name the decisions.
    ///
    /// If the file does not fit the solution, the page says so and leaves these out.
    pub fn game_file(self, file: &'a GameFile) -> Self {
        Self { file: Some(file), ..self }
    }

    /// A model's own [tables](sgne_models::Model::tables), which follow the verdict.
    pub fn tables(self, tables: &'a [Table]) -> Self {
        Self { tables, ..self }
    }

    /// The text of the page.
    pub fn html(&self) -> String {
        let (solution, mut page) = (self.solution, Page::new(&self.title));
        let model = self.file.map_or(Some(Model::Plain), |file| Model::new(file, solution));
        verdict::write(&mut page, solution);
        if model.is_none() {
            page.note("The game file does not fit this solution, so the pictures of its model are left out.");
        }
        let model = model.unwrap_or(Model::Plain);
        self.tables.iter().for_each(|table| tables::write(&mut page, table));
        outcomes::players(&mut page, solution, &model);
        if matches!(model, Model::Plain) {
            quantities::write(&mut page, solution);
        }
        risk::write(&mut page, solution);
        constraints::write(&mut page, solution, model.constraint_title());
        if let Some((heading, summary, exhibits)) = model.section() {
            page.heading(heading);
            page.paragraph(&summary);
            page.figures(|page| exhibits.iter().for_each(|exhibit| page.figure(&exhibit.figure, &[])));
        }
        convergence(&mut page, solution);
        communication(&mut page, solution);
        page.finish()
    }
}

fn convergence(page: &mut Page, solution: &Solution) {
    page.heading("Convergence");
    if solution.curves().is_empty() {
        return page.paragraph("No curves were recorded.");
    }
    let mut blank = Vec::new();
    page.figures(|page| {
        for metric in &METRICS {
            let curve = Curve { name: "", points: metric.points(solution), average: None };
            let measured = !curve.points.is_empty();
            match curves::chart(metric.title, &[curve]) {
                Some(figure) => page.figure(&figure.explained(metric.meaning), &[]),
                None => blank.extend(measured.then_some(metric.title)),
            }
        }
    });
    blank.iter().for_each(|title| page.aside(&format!("{title}: zero or not finite in every round, so not drawn.")));
}

fn communication(page: &mut Page, solution: &Solution) {
    page.heading("Communication");
    let names: Vec<_> = solution.players().iter().map(|player| player.name()).collect();
    if names.len() < 2 {
        return page.paragraph("A single player has nobody to talk to.");
    }
    let links = solution.network().links();
    let role = match solution.method() {
        Method::Central => "The central method does not use them; the distributed methods do.",
        _ => "Estimates and prices travel only along them.",
    };
    page.paragraph(&format!("{} are joined by {}. {role}", count(names.len(), "player"), count(links.len(), "link")));
    if names.len() > MOST_NODES {
        let mut degrees = vec![0.0; names.len()];
        links.iter().flat_map(|&(a, b)| [a, b]).for_each(|player| degrees[player] += 1.0);
        let degrees = spread(&degrees);
        return page.paragraph(&format!("They are too many to draw. Their numbers of neighbours are {degrees}."));
    }
    page.figures(|page| page.figure(&graph(&names, links), &[]));
}
