//! One seller on each rank of an MPI job; its cost never leaves that rank.
//!
//! ```text
//! cargo build --release --features mpi --example cluster
//! mpirun -n 4 target/release/examples/cluster
//! ```

use sgne::prelude::*;

#[game]
struct Seller {
    #[decision]
    sell: Interval,
    unit_cost: f64,
}

#[game]
impl Seller {
    #[profit]
    fn profit(&self, x: Decision, total: Total) -> f64 {
        (20.0 - total.sell - self.unit_cost) * x.sell
    }
}

fn main() -> Result<(), sgne::Error> {
    let mpi = sgne::Mpi::init()?;
    let seller = Seller { sell: Interval::at_least(0.0), unit_cost: 1.0 + mpi.rank() as f64 };
    let equilibrium = Game::builder().player(seller).at_most("sell", 10.0).on(&mpi).build()?.solve()?;
    let own = equilibrium.player(mpi.rank());
    println!("rank {} sells {:.4} at a shared price of {:.4}", mpi.rank(), own.sell, equilibrium.prices()[0]);
    Ok(())
}
