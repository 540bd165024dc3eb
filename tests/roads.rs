//! The command on real road networks, whose data is not ours to ship.
//!
//! `SGNE_DATA` names a folder with `games/` and `networks/`. `.ci/run` runs these checks:
//! `cargo test --release --test roads`. They also need GNU `time`.

#[path = "command/support.rs"]
mod support;

use serde_json::Value;
use std::{fs, path::PathBuf};
use support::*;

fn data(folder: &str) -> PathBuf {
    let root = std::env::var_os("SGNE_DATA").expect("SGNE_DATA must name the folder with games/ and networks/");
    PathBuf::from(root).join(folder).canonicalize().unwrap()
}

/// The result, its relative error, and the run's peak memory in MB.
fn solve(game: &str, options: &str) -> (Value, f64, f64) {
    let mut timed = command("time", &data("games"), "-f %M");
    let ended = Ended::from(
        timed
            .args([SGNE, "solve", &format!("{game}.json"), "--json"])
            .args(options.split_whitespace())
            .output()
            .unwrap(),
    );
    let megabytes = ended.err.lines().last().unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6;
    let (result, expected) = (ended.json(), answer(game));
    let distance = error(&profile(&result), &profile(&expected));
    println!(
        "{game} {options}: {} rounds, {} draws, error {distance:.1e}, {megabytes:.0} MB",
        result["rounds"], result["samples"]
    );
    (result, distance, megabytes)
}

fn answer(game: &str) -> Value {
    read_json(data("games").join(format!("{game}.solution.json")))
}

#[test]
fn the_central_method_solves_every_game() {
    let files = fs::read_dir(data("games")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let games: Vec<String> = files.filter_map(|file| file.strip_suffix(".solution.json").map(String::from)).collect();
    assert!(games.iter().any(|game| game == "cournot-oldenburg"));
    for game in games {
        let (result, distance, megabytes) = solve(&game, "--method central --tol 1e-8");
        assert!(result["status"] == "converged" && distance <= 1e-6 && megabytes < 500.0, "{game}");
        assert!(error(&numbers(&result["prices"]), &numbers(&answer(&game)["prices"])) <= 1e-6, "{game}");
    }
}

#[test]
fn algorithm_1_needs_no_tuning() {
    let runs = [
        ("cournot-oldenburg-29", "", 300),
        ("cournot-oldenburg-29", "--no-acceleration", 1000),
        ("cournot-50-firms", "", u64::MAX),
        ("cournot-anaheim", "", u64::MAX),
    ];
    for (game, options, most) in runs {
        let (result, distance, _) = solve(game, &format!("--tol 1e-6 {options}"));
        assert!(
            result["status"] == "converged" && distance <= 1e-6 && result["rounds"].as_u64().unwrap() <= most,
            "{game}"
        );
    }
}

#[test]
fn the_paper_preset_behaves_as_published() {
    let folder = tempfile::tempdir().unwrap();
    let [ours, baseline] = ["dr", "fb"].map(|method| {
        let trace = folder.path().join(method);
        let options = format!("--method {method} --preset paper --tol 0 --max-rounds 3000 --trace {}", trace.display());
        let (result, distance, _) = solve("cournot-oldenburg-29", &options);
        assert!((9.95e6..10.05e6).contains(&result["samples"].as_f64().unwrap()) && distance <= 2e-3, "{method}");
        let text = fs::read_to_string(trace).unwrap();
        let column = text.lines().next().unwrap().split(',').position(|name| name == "distance").unwrap();
        let mut distances =
            text.lines().skip(1).map(|line| line.split(',').nth(column).unwrap().parse::<f64>().unwrap());
        distances.position(|distance| distance <= 1e-2).unwrap() as f64 + 1.0
    });
    println!("rounds to 1e-2: {ours} for Algorithm 1, {baseline} for forward-backward");
    assert!((1.7..2.5).contains(&(baseline / ours)));
}

#[test]
fn birmingham_has_its_zones_and_coordinates() {
    let network = sgne::files::RoadNetwork::read(data("networks").join("Birmingham_Net.tntp"), None).unwrap();
    assert_eq!(network.nodes().iter().filter(|node| !node.through).count(), 898);
    assert!(network.nodes().iter().all(|node| node.position.is_some()));
}

#[test]
fn every_network_becomes_a_game_that_solves() {
    let (networks, folder) = (data("networks"), tempfile::tempdir().unwrap());
    let files = fs::read_dir(&networks).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let roads: Vec<String> = files.filter(|file| file.ends_with("_net.tntp") || file.ends_with(".cedge")).collect();
    assert!(roads.len() >= 6);
    for file in roads {
        let (here, nodes) = (folder.path(), file.replace("_net.", "_node.").replace(".cedge", ".cnode"));
        let nodes = if networks.join(&nodes).exists() { format!("--nodes {nodes}") } else { String::new() };
        fs::write(
            here.join("game.json"),
            sgne(&networks, &format!("new cournot --network {file} {nodes}")).exits(0).out,
        )
        .unwrap();
        let solved = sgne(here, "solve game.json --method central --json --report report.html").exits(0);
        fs::write(here.join("result.json"), &solved.out).unwrap();
        sgne(here, "check game.json result.json").exits(0);
        let size = fs::metadata(here.join("report.html")).unwrap().len();
        println!("{file}: {} rounds, a report of {size} bytes", solved.json()["rounds"]);
        assert!(size < 1_000_000, "{file}");
    }
}
