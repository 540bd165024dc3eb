//! Files that released versions wrote must keep opening. Add to `tests/stored`; never change it.

use crate::support::*;
use sgne::files::SolutionFile;
use sgne::prelude::*;

fn stored(file: &str) -> String {
    path(&format!("../tests/stored/{file}"))
}

#[test]
fn a_result_of_version_1_is_still_the_equilibrium() {
    let players = SolutionFile::read(stored("assembly-1.result.json")).unwrap().players;
    let profile: Vec<f64> = players.into_iter().flat_map(|player| player.decision).collect();
    assert!(sample("assembly").solver().check(&profile).unwrap().converged());
}

#[test]
fn checkpoints_of_version_2_resume() {
    for (name, method) in [("cournot-tiny", Method::DouglasRachford), ("assembly", Method::Central)] {
        let (game, file) = (sample(name), stored(&format!("{name}-2.checkpoint")));
        let solution = game.solver().method(method).resume(file).observer(|progress| {
            assert!(progress.round > 20);
            std::ops::ControlFlow::Continue(())
        });
        assert_solved(&solution.solve().unwrap(), &answer(name).0, 1e-6);
    }
}

/// Each was saved after 20 rounds.
#[test]
fn checkpoints_of_version_1_resume() {
    for (name, method) in [("cournot-tiny", Method::DouglasRachford), ("assembly", Method::Central)] {
        let (game, file) = (sample(name), stored(&format!("{name}-1.checkpoint")));
        let solution = game.solver().method(method).resume(file).observer(|progress| {
            assert!(progress.round > 20);
            std::ops::ControlFlow::Continue(())
        });
        assert_solved(&solution.solve().unwrap(), &answer(name).0, 1e-6);
    }
}
