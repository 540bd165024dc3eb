//! `--csv` and `--sweep`

use crate::support::*;
use serde_json::json;
use std::{fs, path::Path};
use tempfile::tempdir;

/// Two sellers who share a limit. Up to 34 / 3 it binds, at a price of 17 less 1.5 times the limit.
fn write_sellers(folder: &Path, names: [&str; 2]) {
    let seller =
        |name, linear: f64| json!({"name": name, "linear": [linear], "lower": [0], "priced": [[1]], "usage": [[1]]});
    let players = [seller(names[0], -18.0), seller(names[1], -16.0)];
    let game = json!({"version": 1, "model": "matrix", "slope": [[1]], "at_most": [10], "players": players});
    fs::write(folder.join("game.json"), game.to_string()).unwrap();
}

/// Each row without its last cell, and that cell.
fn rows(path: &Path) -> (Vec<String>, Vec<f64>) {
    let split = |line: &str| line.rsplit_once(',').map(|(row, value)| (row.to_owned(), value.parse().unwrap_or(0.0)));
    fs::read_to_string(path).unwrap().lines().filter_map(split).unzip()
}

#[test]
fn the_table_keeps_names_as_text() {
    let folder = tempdir().unwrap();
    for (names, written) in [(["=1+1", "007"], ["'=1+1", "'007"]), (["Köln, Süd", "12"], ["\"Köln, Süd\"", "12"])] {
        write_sellers(folder.path(), names);
        sgne(folder.path(), "solve game.json --csv result.csv").exits(0);
        let (rows, values) = rows(&folder.path().join("result.csv"));
        let mark = if names[0].is_ascii() { "" } else { "\u{feff}" };
        let [first, second] = written.map(|name| format!("decision,{name},x,0,0,"));
        assert_eq!(
            rows,
            [format!("{mark}kind,player,block,entry,row,column"), first, second, "price,,usage,0,0,".into()]
        );
        assert!(error(&values[1..], &[6.0, 4.0, 2.0]) < 1e-5);
    }
}

#[test]
fn a_sweep_follows_the_answer_past_an_infeasible_step() {
    let folder = tempdir().unwrap();
    write_sellers(folder.path(), ["ann", "bob"]);
    let line = "solve game.json --sweep at_most[0]=-2:16:4 --json --csv sweep.csv --report sweep.html";
    let sweep = sgne(folder.path(), line).exits(3).json();
    assert_eq!((&sweep["sweep"], &sweep["steps"][0]["result"]["status"]), (&json!("at_most[0]"), &json!("infeasible")));
    let (rows, values) = rows(&folder.path().join("sweep.csv"));
    assert_eq!(
        [&rows[0], &rows[6]],
        ["sweep,status,kind,player,block,entry,row,column", "10,converged,price,,usage,0,0,"]
    );
    assert!(error(&values[1..], &[3.0, 1.0, 11.0, 6.0, 4.0, 2.0, 20.0 / 3.0, 14.0 / 3.0, 0.0]) < 1e-5);
    let page = fs::read_to_string(folder.path().join("sweep.html")).unwrap();
    assert!(page.contains("solved at 3 of 4 values") && page.contains("x, sum by player"));
}

#[test]
fn a_sweep_starts_each_step_from_the_last() {
    let folder = tempdir().unwrap();
    let sweep = sgne(folder.path(), "solve cournot --sweep transport_cost=8:8.001:2 --json").exits(0).json();
    let [cold, warm] = [0, 1].map(|step| sweep["steps"][step]["result"]["rounds"].as_u64().unwrap());
    assert!(2 * warm <= cold, "{cold} and {warm} rounds");
}

#[test]
fn a_sweep_tells_a_wrong_key_and_keeps_the_steps_before_a_wrong_value() {
    let folder = tempdir().unwrap();
    write_sellers(folder.path(), ["ann", "bob"]);
    for (sweep, cause) in [
        ("at_most=1:2:3", "at_most: expected one number to vary, found a list"),
        ("at_most[1]=1:2:3", "at_most: has 1 item"),
        ("players.anne.linear[0]=1:2:3", "did you mean \"ann\"?"),
        ("at_mots=1:2:3", "did you mean \"at_most\"?"),
        ("at_most[0]=1:2", "KEY=FROM:TO:STEPS"),
        ("at_most[0]=1:2:3 --checkpoint run", "cannot be used with"),
    ] {
        let ended = sgne(folder.path(), &format!("solve game.json --sweep {sweep}")).exits(2);
        assert!(ended.err.contains(cause) && ended.out.is_empty(), "{sweep}: {}", ended.err);
    }
    let ended = sgne(folder.path(), "solve @harker --sweep players[0].upper[0]=9:-3:3 --csv sweep.csv").exits(2);
    assert!(ended.err.contains("at players[0].upper[0] = -3: ") && ended.out.matches("converged").count() == 2);
    assert_eq!(rows(&folder.path().join("sweep.csv")).0.len(), 7);
}
