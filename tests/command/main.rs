//! The `sgne` command, as scripts and people use it.

mod new_crate;
mod results;
mod support;

use serde_json::json;
use std::fs;
use support::*;
use tempfile::tempdir;

#[test]
fn a_result_is_a_solution_that_check_accepts() {
    let folder = tempdir().unwrap();
    let here = folder.path();
    for (game, method) in [("cournot", "dr"), ("assembly", "central"), ("@river-basin", "fb")] {
        let solved = sgne(here, &format!("solve {game} --method {method} --json")).exits(0);
        let result = solved.json();
        assert_eq!(
            [&result["version"], &result["status"], &result["method"]],
            [&json!(1), &json!("converged"), &json!(method)]
        );
        assert!(
            result["rounds"].as_u64() > Some(0) && result["seconds"].as_f64() > Some(0.0) && result["samples"] == 0
        );
        assert_eq!(result["prices"].as_array().unwrap().len(), result["constraints"].as_array().unwrap().len());
        fs::write(here.join("result.json"), solved.out).unwrap();
        assert!(
            sgne(here, &format!("check {game} result.json")).exits(0).out.contains("is the variational equilibrium")
        );
        let again = sgne(here, &format!("solve {game} --method central --start result.json --json")).exits(0).json();
        assert!(error(&profile(&again), &profile(&result)) < 2e-6);
    }
}

#[test]
fn a_short_run_exits_with_1_and_still_writes_its_point() {
    let folder = tempdir().unwrap();
    let short = sgne(folder.path(), "solve cournot --max-rounds 5 --json").exits(1);
    assert_eq!((short.json()["status"].as_str(), profile(&short.json()).len()), (Some("round_limit"), 345));
    fs::write(folder.path().join("short.json"), short.out).unwrap();
    let checked = sgne(folder.path(), "check cournot short.json --json").exits(1).json();
    assert_eq!(checked["certificate"]["verdict"], "not_equilibrium");
}

#[test]
fn an_infeasible_game_exits_with_3() {
    let (folder, mut game) = (tempdir().unwrap(), read_json(sample("harker")));
    game["shared"][0]["at_most"] = json!(-1.0);
    fs::write(folder.path().join("game.json"), game.to_string()).unwrap();
    let ended = sgne(folder.path(), "solve game.json --json").exits(3);
    assert_eq!(ended.json()["status"], "infeasible");
    assert_eq!(ended.json()["certificate"]["conflict"].as_array().unwrap().len(), 3);
    assert!(ended.err.contains("game.json: the game is infeasible"), "{}", ended.err);
}

#[test]
fn bad_input_exits_with_2_and_names_the_cause() {
    let folder = tempdir().unwrap();
    let text = fs::read_to_string(sample("harker")).unwrap();
    fs::write(folder.path().join("game.json"), &text).unwrap();
    fs::write(folder.path().join("typo.json"), text.replacen("\"lower\"", "\"lowr\"", 1)).unwrap();
    let mut cases = vec![
        ("solve typo.json", "did you mean \"lower\"?"),
        ("solve missing.json", "missing.json"),
        ("solve cournt", "the built-in games are cournot and assembly"),
        ("solve cournot --tol -1", "tolerance"),
        ("solve cournot --threads 0", "threads"),
        ("solve cournot --report nowhere/report.html", "nowhere"),
        ("solve game.json --trace game.json", "named twice"),
        ("solve cournot --resume game.json", "not a checkpoint"),
        ("check cournot @harker.solution", "the game has no player"),
        ("new cournot --network typo.json", "typo.json"),
    ];
    cases.extend(cfg!(not(feature = "mpi")).then_some(("solve cournot --mpi", "--features mpi")));
    for (line, cause) in cases {
        let ended = sgne(folder.path(), line).exits(2);
        assert!(ended.err.contains(cause) && ended.out.is_empty(), "{line}: {}", ended.err);
    }
    assert_eq!(fs::read_to_string(folder.path().join("game.json")).unwrap(), text);
}

#[test]
fn every_new_game_solves_and_is_reported() {
    let folder = tempdir().unwrap();
    let here = folder.path();
    for model in ["cournot --markets 12 --firms 3", "assembly", "quadratic"] {
        fs::write(here.join("game.json"), sgne(here, &format!("new {model} --seed 4")).exits(0).out).unwrap();
        let result = sgne(here, "solve game.json --json --report page.html --trace curves.csv").exits(0).json();
        assert!(fs::read_to_string(here.join("page.html")).unwrap().contains("<svg"));
        let lines = fs::read_to_string(here.join("curves.csv")).unwrap().lines().count();
        assert_eq!(json!(lines - 1), result["rounds"]);
    }
}

#[test]
fn a_matrix_game_is_solved_checked_and_reported() {
    let (folder, answer) = (tempdir().unwrap(), profile(&read_json(sample("matrix/two-hours.solution"))));
    for options in ["", "--method central --report page.html", "--start @matrix/two-hours.solution"] {
        let result = sgne(folder.path(), &format!("solve @matrix/two-hours --json {options}")).exits(0).json();
        assert!(error(&profile(&result), &answer) < 1e-6 && error(&numbers(&result["prices"]), &[3.0, 1.0]) < 1e-4);
    }
    assert!(fs::read_to_string(folder.path().join("page.html")).unwrap().contains("usage_eq"));
    sgne(folder.path(), "check @matrix/two-hours @matrix/two-hours.solution").exits(0);
}

#[test]
fn a_model_that_cannot_be_used_is_told_with_those_that_can() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("game.json"), r#"{"version": 1, "model": "auction"}"#).unwrap();
    for (line, cause) in [
        ("solve game.json", r#"the choices are "cournot", "assembly", "quadratic", "matrix""#),
        ("paper --out study --game @matrix/two-hours", "model: the study takes only cournot, assembly, quadratic"),
    ] {
        let ended = sgne(folder.path(), line).exits(2);
        assert!(ended.err.contains(cause), "{line}: {}", ended.err);
    }
}

#[test]
fn observed_demand_feeds_an_assembly_game() {
    let (folder, mut game) = (tempdir().unwrap(), read_json(sample("assembly")));
    let player = &mut game["players"][0];
    let names = player["products"].as_array().unwrap().iter().map(|product| product["name"].as_str().unwrap());
    let mut table = names.chain(["Weight\r\n"]).collect::<Vec<_>>().join(";");
    for scenario in player["demand"].as_array().unwrap() {
        let row = numbers(&scenario["quantities"]).into_iter().chain(scenario["probability"].as_f64());
        table += &(row.map(|number| number.to_string().replace('.', ",")).collect::<Vec<_>>().join(";") + "\r\n");
    }
    player["demand"] = json!({"csv": "history.csv"});
    fs::write(folder.path().join("history.csv"), table).unwrap();
    fs::write(folder.path().join("game.json"), game.to_string()).unwrap();
    let result = sgne(folder.path(), "solve game.json --json").exits(0).json();
    assert!(error(&profile(&result), &profile(&read_json(sample("assembly.solution")))) < 1e-6);
}

#[test]
fn the_study_writes_its_page() {
    let folder = tempdir().unwrap();
    sgne(folder.path(), "paper --out study --game @cournot-tiny --rounds 40").exits(0);
    for file in ["index.html", "cournot-distance.svg", "cournot-distance.csv"] {
        assert!(folder.path().join("study").join(file).is_file(), "{file}");
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (folder, (reader, writer)) = (tempdir().unwrap(), std::io::pipe().unwrap());
    drop(reader);
    for line in ["solve cournot", "new cournot", "--help"] {
        let ended =
            Ended::from(command(SGNE, folder.path(), line).stdout(writer.try_clone().unwrap()).output().unwrap());
        assert!(!ended.exits(0).err.contains("error"));
    }
}

#[cfg(unix)]
#[test]
fn a_killed_or_interrupted_run_resumes_to_the_same_bits() {
    for (name, code) in [("KILL", None), ("INT", Some(1))] {
        let folder = tempdir().unwrap();
        let (here, line) = (folder.path(), "solve @cournot-tiny --preset paper --tol 0 --json");
        let endless = format!("{line} --max-rounds 1000000 --checkpoint run --checkpoint-every 0.02");
        let child = command(SGNE, here, &endless).spawn().unwrap();
        until(|| here.join("run").exists());
        signal(name, child.id());
        let ended = end(child);
        assert!(ended.code == code && code.is_none_or(|_| ended.json()["status"] == "interrupted"), "{}", ended.err);

        // The round is the third word after the first line.
        let saved = u64::from_le_bytes(fs::read(here.join("run")).unwrap()[32..40].try_into().unwrap());
        let line = format!("{line} --max-rounds {}", saved + 50);
        let (resumed, unbroken) = (sgne(here, &format!("{line} --resume run")).json(), sgne(here, &line).json());
        assert_eq!([&resumed["players"], &resumed["samples"]], [&unbroken["players"], &unbroken["samples"]]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_under_nohup_outlives_its_terminal() {
    let folder = tempdir().unwrap();
    let (here, mut nohup) = (folder.path(), command("nohup", folder.path(), ""));
    let line = "solve cournot --preset paper --tol 0 --max-rounds 1000000 --checkpoint run --checkpoint-every 0.02";
    let mut child = nohup.arg(SGNE).args(line.split(' ')).spawn().unwrap();
    until(|| here.join("run").exists());
    signal("HUP", child.id());
    // A run that ends saves itself at most twice more.
    for _ in 0..3 {
        fs::remove_file(here.join("run")).unwrap();
        until(|| here.join("run").exists() || child.try_wait().unwrap().is_some());
        assert!(child.try_wait().unwrap().is_none());
    }
    signal("TERM", child.id());
    assert!(end(child).exits(1).out.starts_with("interrupted"));
}

#[test]
fn goods_do_not_pass_through_a_zone() {
    let folder = tempdir().unwrap();
    let links = "1 2 9 1 ;\n2 1 9 1 ;\n2 3 9 1 ;\n3 2 9 1 ;\n";
    fs::write(folder.path().join("a_net.tntp"), format!("<FIRST THRU NODE> 3\n<END OF METADATA>\n{links}")).unwrap();
    let mut game = sgne(folder.path(), "new cournot --network a_net.tntp --firms 1").exits(0).json();
    let mut shipments = |edit: fn(&mut serde_json::Value)| {
        edit(&mut game);
        fs::write(folder.path().join("game.json"), game.to_string()).unwrap();
        profile(&sgne(folder.path(), "solve game.json --json").exits(0).json())
    };
    // Roads 0 and 2 lead from market 1 over market 2 to market 3.
    let from_first = shipments(|game| game["players"][0]["factories"][0]["market"] = json!("1"));
    assert!(from_first[0] > 0.1 && from_first[2] == 0.0, "{from_first:?}");
    let from_both = shipments(|game| {
        let factory = |market, capacity| json!({"market": market, "capacity": capacity, "cost": 2});
        game["players"][0]["factories"] = json!([factory("1", 12.0), factory("2", 0.05)]);
        game["players"][0]["quadratic"] = json!(2);
    });
    assert!((from_both[2] - 0.05).abs() < 1e-5, "{from_both:?}");
    assert!(shipments(|game| game["markets"][1]["through"] = json!(true))[2] > 0.1);
}
