//! A published game whose data is not ours to ship: power allocation after Facchinei and Kanzow's A.9a.
//!
//! `SGNE_DATA` names a folder with `games/`. `.ci/run` runs this check: `cargo test --test power`.

use sgne::prelude::*;

#[game]
struct Link {
    #[decision]
    power: Bounds,
    direct: Vec<f64>,
    cross: Matrix,
}

#[game]
impl Link {
    #[constraint]
    fn quality(&self, x: Decision, rivals: Rivals) {
        (1.0 + self.direct * x.power / (0.3162 * 0.3162 + self.cross * rivals.power)).log2().sum() >= 8.0;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.power.sum()
    }
}

#[test]
fn power_allocation() {
    let folder = std::env::var("SGNE_DATA").expect("SGNE_DATA must name the folder with games/");
    let text = std::fs::read_to_string(format!("{folder}/games/power-allocation.gains.json")).unwrap();
    let gains: Vec<Vec<Vec<f64>>> =
        serde_json::from_value(serde_json::from_str::<serde_json::Value>(&text).unwrap()["h"].take()).unwrap();
    let link = |i: usize| {
        let gain = |k: usize, column: usize| {
            if column % 8 == k { gains[i][column / 8 + usize::from(column / 8 >= i)][k] } else { 0.0 }
        };
        Link { power: Bounds::non_negative(8), direct: gains[i][i].clone(), cross: Matrix::from_fn(8, 48, gain) }
    };
    let game = Game::builder().players((0..7).map(link)).build().unwrap();
    let costs = [4.784224101, 4.623528610, 6.555478860, 3.686037750, 2.381892758, 4.143849941, 3.364755722];
    let multipliers = [1.118632709, 0.928116605, 1.407901525, 0.917557312, 0.545439428, 0.830553516, 0.759795133];
    let first = [0.0, 1.151440, 1.267379, 0.0, 0.0, 1.039562, 0.0, 1.325844];
    for found in [game.solve().unwrap(), game.solver().start_at(&[0.0; 56], None).solve().unwrap()] {
        println!("{} rounds, {:.1} ms", found.rounds(), 1e3 * found.seconds());
        assert!(found.converged() && found.profile().iter().zip(first).all(|(a, b)| (a - b).abs() < 1e-6), "{found}");
        for ((player, cost), multiplier) in found.players().iter().zip(costs).zip(multipliers) {
            assert!((player.expected_cost().unwrap().value() - cost).abs() < 1e-6, "{found}");
            assert!((player.constraints()[0].price() - multiplier).abs() < 1e-6, "{found}");
        }
    }
}
