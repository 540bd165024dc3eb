//! Markets whose answers are known on paper, through the command.

use serde_json::{Value, json};
use std::{fs, process::Command};

/// A case with these rows of buses (number, type, load), generators (bus, status, capacity, cost for each MWh) and
/// branches (ends, reactance, rating, tap, shift, status).
fn case(buses: &[[f64; 3]], generators: &[[f64; 4]], branches: &[[f64; 7]]) -> String {
    let table = |name: &str, rows: Vec<String>| format!("mpc.{name} = [\n{}];\n", rows.concat());
    let bus = |[number, kind, load]: &[f64; 3]| format!("{number} {kind} {load} 0 0 0 1 1 0 220 1 1.1 0.9;\n");
    let generator = |[bus, status, most, _]: &[f64; 4]| format!("{bus} 0 0 0 0 1 100 {status} {most} 0;\n");
    let branch = |[a, b, x, rating, tap, shift, status]: &[f64; 7]| {
        format!("{a} {b} 0 {x} 0 {rating} 0 0 {tap} {shift} {status};\n")
    };
    "mpc.baseMVA = 100;\n".to_owned()
        + &table("bus", buses.iter().map(bus).collect())
        + &table("gen", generators.iter().map(generator).collect())
        + &table("branch", branches.iter().map(branch).collect())
        + &table("gencost", generators.iter().map(|it| format!("2 0 0 2 {} 0;\n", it[3])).collect())
}

/// The exit code, the output and the errors of a run in a folder with `case.m`, and with these keys in `game.json`.
fn run(case: &str, keys: Value, line: &str) -> (i32, String, String) {
    let (folder, mut game) = (tempfile::tempdir().unwrap(), json!({"version": 1, "model": "power", "grid": "case.m"}));
    game.as_object_mut().unwrap().extend(keys.as_object().cloned().unwrap_or_default());
    fs::write(folder.path().join("game.json"), game.to_string()).unwrap();
    fs::write(folder.path().join("case.m"), case).unwrap();
    let done = Command::new(env!("CARGO_BIN_EXE_sgne-power"))
        .args(line.split(if line.contains('|') { '|' } else { ' ' }))
        .current_dir(&folder)
        .output()
        .unwrap();
    assert_eq!(fs::read_to_string(folder.path().join("case.m")).unwrap(), case);
    (done.status.code().unwrap(), String::from_utf8(done.stdout).unwrap(), String::from_utf8(done.stderr).unwrap())
}

fn solve(case: &str, keys: Value) -> Value {
    let (code, out, err) = run(case, keys, "solve game.json --json --tol 1e-8");
    assert_eq!(code, 0, "{err}");
    serde_json::from_str(&out).unwrap()
}

#[track_caller]
fn assert_table(result: &Value, name: &str, expected: &[f64]) {
    let table = result["tables"].as_array().unwrap().iter().find(|table| table["name"] == name).unwrap();
    let found = serde_json::from_value::<Vec<Vec<f64>>>(table["values"].clone()).unwrap().concat();
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() < 1e-5 * expected.abs().max(1.0);
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{name}: {found:?}");
}

/// With a load of 120 at bus 2, the price there is 160 less the sales. The one firm makes power at bus 1, for 20.
fn two_buses(branches: &[[f64; 7]]) -> String {
    case(&[[1.0, 3.0, 0.0], [2.0, 1.0, 120.0]], &[[1.0, 1.0, 500.0, 20.0], [2.0, 0.0, 500.0, 0.0]], branches)
}

const OPEN: [f64; 7] = [1.0, 2.0, 0.1, 0.0, 0.0, 0.0, 1.0];
const RATED: [f64; 7] = [1.0, 2.0, 0.1, 20.0, 0.0, 0.0, 1.0];

#[test]
fn the_grid_limits_the_sales_as_its_branches_say() {
    let driven = 1000.0 * 1f64.to_radians();
    for (branches, sales) in [
        (&[OPEN][..], 70.0),
        (&[RATED], 20.0),
        (&[RATED, OPEN], 40.0),
        (&[RATED, [1.0, 2.0, 0.1, 0.0, 0.0, 0.0, 0.0]], 20.0),
        (&[RATED, [1.0, 2.0, 0.1, 0.0, 2.0, 0.0, 1.0]], 30.0),
        (&[RATED, [1.0, 2.0, 0.1, 0.0, 0.0, 1.0, 1.0]], 40.0 - driven),
        (&[RATED, [2.0, 1.0, 0.1, 0.0, 0.0, 1.0, 1.0]], 40.0 + driven),
        (&[], 0.0),
    ] {
        assert_table(&solve(&two_buses(branches), json!({})), "nodal_prices", &[160.0 - sales]);
    }
    let result = solve(&two_buses(&[RATED, OPEN]), json!({}));
    assert_table(&result, "transmission_fees", &[0.0, 60.0]);
    assert_table(&result, "congested_lines", &[20.0, 1.0, 120.0, 2400.0]);
}

#[test]
fn a_ramp_ties_the_hours_together() {
    // Alone, the hours would take 35 and 70. Ten apart, 140 - 4 g + 140 - 2 (g + 10) is zero.
    let result = solve(&two_buses(&[OPEN]), json!({"demand": {"profile": [0.5, 1]}, "ramp": 0.02}));
    assert_table(&result, "output", &[130.0 / 3.0, 160.0 / 3.0]);
}

#[test]
fn a_negative_load_follows_the_profile_and_is_not_held_back() {
    let grid = case(&[[1.0, 3.0, 120.0], [2.0, 1.0, -150.0]], &[[1.0, 1.0, 500.0, 20.0]], &[OPEN]);
    let result = solve(&grid, json!({"demand": {"profile": [0.5, 1]}, "ramp": 0.01}));
    assert_table(&result, "output", &[0.0, 0.0, 75.0, 150.0]);
}

#[test]
fn a_grid_needs_no_lines() {
    let grid = case(&[[1.0, 3.0, 120.0]], &[[1.0, 1.0, 500.0, 20.0]], &[]);
    assert_table(&solve(&grid, json!({"hours": 2})), "nodal_prices", &[90.0, 90.0]);
}

#[test]
fn a_sweep_reaches_into_tables_and_changes_the_shape() {
    let day = concat!(env!("CARGO_MANIFEST_DIR"), "/games/valley.json");
    for (game, sweep) in [(day, "demand.profile[3]=0.5:0.6:2"), ("case.m", "hours=1:3:3")] {
        let (code, _, err) = run(&two_buses(&[RATED]), json!({}), &format!("solve|{game}|--sweep|{sweep}"));
        assert_eq!(code, 0, "{err}");
    }
    let keys = json!({"defaults": {"risk": {"cvar": 0.5}}, "players": [{"name": "a", "risk": "neutral"}]});
    let (code, _, err) = run(&two_buses(&[RATED]), keys, "solve game.json --sweep defaults.risk.cvar=0:0.9:2");
    assert!(code == 2 && err.contains("changes nothing"), "{err}");
}

#[test]
fn a_firm_that_minds_risk_sells_less_wind() {
    // Beyond 10 MW, one more earns 160 - 2 w, and costs 100 with the weight of the calm scenario.
    let grid = case(&[[1.0, 3.0, 120.0]], &[], &[]);
    let farm = json!({"bus": 1, "capacity": 100, "availability": {"values": [0.1, 1], "weights": [1, 3]}});
    for (risk, sold) in
        [(json!("neutral"), 67.5), (json!({"cvar": 0.5}), 55.0), (json!({"cvar": 0.9, "mixed": 0.4}), 52.5)]
    {
        let keys = json!({"penalty": 100, "players": [{"name": "gale", "wind": [farm], "risk": risk}]});
        assert_table(&solve(&grid, keys), "output", &[sold]);
    }
}

#[test]
fn our_own_grid_is_solved_from_its_case_and_for_a_day() {
    let games = concat!(env!("CARGO_MANIFEST_DIR"), "/games");
    let (code, out, _) = run(&fs::read_to_string(format!("{games}/valley.m")).unwrap(), json!({}), "solve case.m");
    assert!(code == 0 && out.contains("Congested lines") && out.contains("line 4 (2 to 4)"), "{out}");
    let done =
        Command::new(env!("CARGO_BIN_EXE_sgne-power")).args(["solve", "valley.json"]).current_dir(games).output();
    assert!(done.unwrap().status.success());
}

#[test]
fn a_mistake_is_told_with_its_place() {
    let (good, solve) = (two_buses(&[RATED]), "solve game.json");
    let firm = |keys: Value| json!({"players": [keys]});
    let windy = |bus: u8, availability: Value| {
        firm(json!({"name": "a", "wind": [{"bus": bus, "capacity": 1, "availability": availability}]}))
    };
    for (case, keys, line, cause) in [
        (
            two_buses(&[[1.0, 9.0, 0.1, 0.0, 0.0, 0.0, 1.0]]),
            json!({}),
            solve,
            "case.m: line 11: T_BUS is 9, and there is no such bus",
        ),
        (two_buses(&[[1.0, 2.0, 0.0, 0.0, 0.0, 0.0, 1.0]]), json!({}), solve, "line 11: BR_X is 0"),
        (good.replace("gencost", "costs"), json!({}), "solve case.m", "mpc.gencost is missing"),
        (good.replace("120 0 0", "120 0"), json!({}), solve, "line 4: the row has 12 numbers, and the first has 13"),
        (good.replace("120", "Pd"), json!({}), solve, "PD is \"Pd\", which is not a number"),
        (good.clone(), json!({"hours": 0}), solve, "game.json: hours: must be above 0"),
        (good.clone(), json!({"hours": 1e9}), solve, "the limit"),
        (good.clone(), json!({"firms": 2}), solve, "the grid has 1 in service"),
        (good.clone(), firm(json!({"name": "a", "generators": [3]})), solve, "generators[0]: is 3"),
        (good.clone(), firm(json!({"name": "a", "generators": [2]})), solve, "generator 1 has no owner"),
        (good.clone(), windy(7, json!([0.5])), solve, "wind[0].bus: no bus 7"),
        (good.clone(), windy(1, json!([50])), solve, "between 0 and 1"),
        (good.clone(), windy(1, json!([[0.5, 0.5]])), solve, "has 2 hours, and the market has 1"),
        (good.clone(), json!({}), "solve game.json --csv case.m", "named twice"),
    ] {
        let (code, _, err) = run(&case, keys, line);
        assert!(code == 2 && err.contains(cause), "{cause}: {err}");
    }
}
