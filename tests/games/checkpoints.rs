//! A resumed run equals an unbroken one, and a wrong file is refused.

use crate::support::*;
use sgne::models::ModelPlayer;
use sgne::prelude::*;
use sgne::{Error, Solver};
use std::{fs, ops::ControlFlow, time::Duration};

const RARELY: Duration = Duration::from_secs(3600);

type Variant = fn(Solver<'_, ModelPlayer>) -> Solver<'_, ModelPlayer>;

#[test]
fn a_resumed_run_has_the_same_bits() {
    let variants: [Variant; 6] = [
        |solver| solver,
        |solver| solver.method(Method::Central),
        |solver| solver.expectation(Expectation::Sampled),
        |solver| solver.method(Method::Central).expectation(Expectation::Sampled),
        |solver| solver.paper_preset(),
        |solver| solver.method(Method::ForwardBackward),
    ];
    for name in ["cournot-town", "assembly"] {
        let game = sample(name);
        for (index, variant) in variants.into_iter().enumerate() {
            let folder = tempfile::tempdir().unwrap();
            let (path, solver) = (folder.path().join("run"), || variant(game.solver().max_rounds(150).curves()));
            let stop = |round| {
                move |progress: &sgne::Progress| {
                    if progress.round == round { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                }
            };
            assert_eq!(
                solver().checkpoint(&path, RARELY).observer(stop(7)).solve().unwrap().status(),
                Status::Interrupted
            );
            solver().resume(&path).checkpoint(&path, RARELY).observer(stop(33)).solve().unwrap();
            let (resumed, unbroken) = (solver().resume(&path).solve().unwrap(), solver().solve().unwrap());
            assert_eq!(
                (resumed.profile(), resumed.prices()),
                (unbroken.profile(), unbroken.prices()),
                "{name} {index}"
            );
            assert_eq!(
                (resumed.samples(), resumed.curves()),
                (unbroken.samples(), unbroken.curves()),
                "{name} {index}"
            );
        }
    }
}

#[test]
fn a_wrong_file_is_refused_and_left_alone() {
    let (folder, game) = (tempfile::tempdir().unwrap(), sample("cournot-tiny"));
    let path = folder.path().join("run");
    game.solver().max_rounds(5).checkpoint(&path, RARELY).solve().unwrap();
    let (good, mut other) = (fs::read(&path).unwrap(), file("cournot-tiny"));
    let sgne::files::GameFile::Cournot(cournot) = &mut other else { unreachable!() };
    cournot.transport_cost += 0.001;
    let other = sgne::models::game(&other).unwrap();
    let changed =
        |at: usize| good.iter().enumerate().map(|(place, &byte)| byte ^ u8::from(place == at)).collect::<Vec<_>>();
    let cases = [
        (good.clone(), &other, "another game"),
        (good[..good.len() / 2].to_vec(), &game, "truncated"),
        (good[..9].to_vec(), &game, "truncated"),
        (changed(200), &game, "damaged"),
        (changed(16), &game, "version 3"),
        (b"my notes".to_vec(), &game, "not a checkpoint"),
    ];
    for (bytes, game, cause) in cases {
        fs::write(&path, &bytes).unwrap();
        for solver in [game.solver().resume(&path), game.solver().checkpoint(&path, Duration::ZERO)] {
            assert!(
                matches!(solver.solve(), Err(Error::Checkpoint { problem, .. }) if problem.contains(cause)),
                "{cause}"
            );
            assert_eq!(fs::read(&path).unwrap(), bytes);
        }
    }
}
