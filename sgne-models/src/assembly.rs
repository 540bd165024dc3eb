//! The two-stage assembly game: manufacturers order scarce parts before they know demand.

use crate::{Error, ModelPlayer, Parts, uniform};
use sgne_core::rand_distr::Uniform;
use sgne_core::{Bounds, Game, Matrix, Scenarios, Sparse, Vector, sparse};
use sgne_files::AssemblyFile;
use sgne_macros::game;

/// A manufacturer that orders parts, and assembles products from them once demand is known.
#[game]
#[derive(Debug, Clone)]
pub struct Assembler {
    #[name]
    name: String,
    #[decision]
    order: Bounds,
    /// Places the parts that this player orders among all parts.
    #[coupling(parts, order)]
    catalogue: Sparse,
    #[random]
    base_cost: Vec<Uniform<f64>>,
    #[random]
    demand: Scenarios,
    curvature: Vector,
    price_slope: Vector,
    /// A row for each part that the player orders, and a column for each product.
    needs: Matrix,
    price: Vector,
    salvage: Vector,
}

#[game]
impl Assembler {
    #[cost]
    fn cost(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        let unit_cost = xi.base_cost + self.price_slope * total.parts;
        0.5 * self.curvature.dot(x.order.powi(2)) + unit_cost.dot(x.parts)
    }

    #[recourse]
    fn assemble(&self, x: Decision, xi: Scenario) -> f64 {
        let made = variables(self.price.len());
        let left_over = x.order - self.needs * made;
        made >= 0.0;
        made <= xi.demand;
        left_over >= 0.0;
        -self.price.dot(made) - self.salvage.dot(left_over)
    }
}

pub(crate) fn parts(file: &AssemblyFile) -> Result<Parts<ModelPlayer>, Error> {
    let base_cost: Vec<_> = file
        .parts
        .iter()
        .map(|part| uniform("base_cost", part.base_cost[0], part.base_cost[1]))
        .collect::<Result<_, _>>()?;
    let mut players = Vec::new();
    for (player, own) in file.players.iter().zip(file.part_indices()?) {
        let products = &player.products;
        players.push(ModelPlayer::Assembler(Assembler {
            name: player.name.clone(),
            order: Bounds::new(0.0, &player.max_order),
            catalogue: sparse(
                file.parts.len(),
                own.len(),
                own.iter().enumerate().map(|(place, &part)| (part, place, 1.0)),
            )?,
            base_cost: base_cost.clone(),
            demand: Scenarios::weighted(
                player.demand.iter().map(|scenario| (scenario.probability, &scenario.quantities)),
            ),
            curvature: player.quadratic.to_vec(own.len()).into(),
            price_slope: Vector::from_iterator(file.parts.len(), file.parts.iter().map(|part| part.price_slope)),
            needs: Matrix::from_fn(own.len(), products.len(), |part, product| products[product].needs[part]),
            price: Vector::from_iterator(products.len(), products.iter().map(|product| product.price)),
            salvage: Vector::from_iterator(own.len(), own.iter().map(|&part| file.parts[part].salvage)),
        }));
    }
    let supply: Vec<f64> = file.parts.iter().map(|part| part.supply).collect();
    Ok((players, Game::builder().at_most("parts", supply).labels("parts", file.parts.iter().map(|part| &part.name))))
}
