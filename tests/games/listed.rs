//! Game files of a user's own players.

use crate::support::*;
use serde_json::{Value, json};
use sgne::WithMean;
use sgne::models::load;
use sgne::prelude::*;
use std::fs;

#[game(serde)]
#[derive(Debug, Clone)]
struct Seller {
    #[name]
    name: String,
    #[decision]
    sell: Interval,
    #[random]
    demand: Normal<f64>,
    #[weight]
    standing: f64,
    unit_cost: f64,
}

#[game]
impl Seller {
    #[profit]
    fn profit(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        (xi.demand - total.sell - self.unit_cost) * x.sell
    }
}

/// It has a field of every other kind.
#[game(serde)]
#[derive(Debug, Clone)]
struct WindFarm {
    #[decision]
    plan: MatrixBounds,
    #[decision]
    store: Bounds,
    #[coupling(line, store)]
    factors: std::sync::Arc<Sparse>,
    #[random]
    wind: Scenarios<Vector>,
    #[random]
    noise: Iid<Uniform<f64>>,
    #[random]
    price: WithMean,
    #[risk]
    attitude: Risk,
    wish: Matrix,
    #[serde(default)]
    turbines: u8,
    offshore: Option<bool>,
    spare: Option<Vector>,
}

#[game]
impl WindFarm {
    #[cost]
    fn cost(&self, x: Decision, xi: Scenario) -> f64 {
        (x.plan - self.wish).norm_squared() + (x.store - xi.wind + xi.noise).norm_squared() + xi.price
    }
}

#[game(serde)]
#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant)]
enum Firm {
    Seller(Seller),
    WindFarm(WindFarm),
}

/// Reads a game file that has these tables beside it.
fn read<P>(game: &Value, tables: &[(&str, &[u8])]) -> Result<Game<P>, String>
where
    P: sgne::Player + sgne::serde::de::DeserializeOwned,
{
    let folder = tempfile::tempdir().unwrap();
    tables.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    fs::write(folder.path().join("game.json"), game.to_string()).unwrap();
    let prefix = format!("{}{}", folder.path().display(), std::path::MAIN_SEPARATOR);
    load(folder.path().join("game.json")).map_err(|error| error.to_string().replace(&prefix, ""))
}

/// The README's game, in which the sellers take 6 and 4.
fn sellers(players: Value) -> Value {
    json!({
        "version": 1, "model": "seller", "players": players, "shared": [{"quantity": "sell", "at_most": 10}],
        "defaults": {"sell": {"lower": 0}, "demand": {"normal": {"mean": 20, "std_dev": 3}}},
    })
}

#[test]
fn a_table_of_players_is_read_however_it_is_saved() {
    let listed = sellers(json!([{"name": "007", "unit_cost": 2}, {"name": "Köln", "unit_cost": 4.5, "sell": [0, 9]}]));
    let expected = read::<Seller>(&listed, &[]).unwrap().solve().unwrap();
    assert!(error(&expected.profile(), &[6.25, 3.75]) < 1e-6);
    assert_eq!(expected.totals()[0].values(), [expected.profile().iter().sum::<f64>()]);
    let utf16 = "\u{feff}name\tunit_cost\r\n007\t2\r\nKöln\t4.5".encode_utf16().flat_map(u16::to_le_bytes);
    for table in [
        "name,unit_cost,sell.upper\n007,2,\nKöln,4.5,9\n".as_bytes(),
        b"Our sellers\r\n\r\nName;Unit Cost;Note\r\n007;2;\"a; b\"\r\nK\xf6ln;4,5\r\n",
        ",name,demand.normal.mean,unit_cost\n0,007,21,3\n1,Köln,,4.5\n".as_bytes(),
        ",unit_cost\n007,2\nKöln,4.5\n".as_bytes(),
        &Vec::from_iter(utf16),
    ] {
        let game = read::<Seller>(&sellers(json!({"csv": "sellers.csv"})), &[("sellers.csv", table)]).unwrap();
        assert_eq!(game.names(), ["007", "Köln"]);
        assert!(error(&game.solve().unwrap().profile(), &expected.profile()) < 1e-5);
    }
}

#[test]
fn every_kind_of_field_player_and_limit_has_a_spelling() {
    let farms = json!({
        "csv": "farms.csv", "kind": "wind_farm", "plan": {"shape": [1, 2]}, "store": {"len": 2, "lower": 0},
        "factors": [[1, 0], [0, 1]], "wind": {"csv": "wind.csv", "columns": ["night", "day"]},
        "noise": {"len": 2, "each": {"uniform": [-1, 1]}}, "price": {"gamma": [2, 3]},
    });
    let seller =
        json!({"kind": "Seller", "name": "ann", "sell": [0, null], "demand": {"normal": [20, 3]}, "unit_cost": 2});
    let mut game = json!({
        "version": 1, "model": "firm", "players": [seller, farms], "links": [["ann", "player-2"]],
        "shared": [{"quantity": "line", "at_least": 0, "at_most": [null, 1], "labels": ["night", "day"]}],
    });
    let tables: [(_, &[u8]); 2] = [
        ("farms.csv", b"wish[0][0],wish[0][1],turbines,offshore\n7,8,12,yes\n"),
        ("wind.csv", b"date,day,night,weight\n2024-01-01,2,4,3\n2024-01-02,6,8,1\n"),
    ];
    game["defaults"] = json!({"standing": 2, "turbine": 3});
    assert!(
        read::<Firm>(&game, &tables).unwrap_err().contains(r#"defaults: no kind of player here has the key "turbine""#)
    );
    game["defaults"] = json!({"standing": 2, "turbines": 3});
    let game = read::<Firm>(&game, &tables).unwrap();
    assert!(matches!(game.players()[0], Firm::Seller(Seller { standing: 2.0, .. })));
    let Firm::WindFarm(farm) = &game.players()[1] else { panic!() };
    assert_eq!((farm.turbines, farm.offshore, &farm.spare, farm.attitude), (12, Some(true), &None, Risk::neutral()));
    let equilibrium = game.solve().unwrap();
    assert!(error(&equilibrium.profile(), &[9.0, 7.0, 8.0, 5.0, 1.0]) < 1e-6, "{equilibrium}");
    let (day, line) = (&equilibrium.constraints()[1], &equilibrium.totals()[3]);
    assert_eq!((day.name(), day.total(), line.name(), line.labels().unwrap().len()), ("day", Some((3, 1)), "line", 2));
}

#[derive(serde::Deserialize, Debug)]
struct Data {
    wind: Scenarios,
    #[serde(default)]
    players: Vec<Entry>,
}

#[derive(serde::Deserialize, Debug)]
struct Entry {
    sell: Interval,
    cost: std::collections::BTreeMap<String, f64>,
}

fn decode(mut game: Value, table: &str) -> Result<Data, String> {
    let folder = tempfile::tempdir().unwrap();
    (game["version"], game["model"]) = (json!(1), json!("data"));
    fs::write(folder.path().join("game.json"), game.to_string()).unwrap();
    fs::write(folder.path().join("t.csv"), table).unwrap();
    sgne::files::Document::read(folder.path().join("game.json")).unwrap().decode().map_err(|error| error.to_string())
}

#[test]
fn observed_scenarios_keep_all_their_rows_and_weights() {
    let wind = |source: Value, table: &str| decode(json!({"wind": source}), table).map(|data| data.wind);
    let (all, hours) = (json!({"csv": "t.csv"}), Ok(Scenarios::observed([[0.5, 1.0, 0.0], [1.0, 1.0, 1.0]])));
    for table in [
        "scenario,1,2,3\n1,0.5,1,0\n2,1,1,1\n",
        ",0,1,2\n0,0.5,1,0\n1,1,1,1\n",
        "0;1;2\n0,5;1;0\n1;1;1\n",
        "h23,h0,h1\n0.5,1,0\n1,1,1\n",
    ] {
        assert_eq!(wind(all.clone(), table), hours, "{table}");
    }
    let column = |name: &str| json!({"csv": "t.csv", "column": name});
    assert_eq!(wind(column("0"), "0\n0\n0\n1\n"), Ok(Scenarios::observed([[0.0], [0.0], [1.0]])));
    assert_eq!(wind(column("a"), "a,b,weight\n1,,1\n2,5,3\n"), Ok(Scenarios::new([(0.25, [1.0]), (0.75, [2.0])])));
    assert!(wind(json!({"values": all}), "a,weight\n1,1\n2,3\n").unwrap_err().contains("a column of weights"));
    assert!(wind(all.clone(), "h1,h10,h2\n1,2,3\n").unwrap_err().contains("out of order"));
    for last in [",3", "Std Dev,0.5"] {
        assert!(
            wind(all.clone(), &format!("year,a\n2024,1\n2025,2\n{last}")).unwrap_err().contains("line 4: the last row")
        );
    }
    assert!(wind(all, "3,4,5\n6,7,8\n").unwrap_err().contains("found no header"));
}

#[test]
fn a_player_changes_only_the_part_of_a_default_that_it_gives() {
    let (defaults, own) = (json!({"sell": {"lower": 0}, "cost": {"North": 1}}), json!({"sell": {"upper": 5}}));
    let game =
        json!({"wind": [1], "defaults": defaults, "players": [own, {"csv": "t.csv", "skip_columns": ["region"]}]});
    let players = decode(game, "Sell.Upper,cost.North,cost[South],Region\n5,2,3,east\n").unwrap().players;
    assert!(players.iter().all(|player| player.sell == Interval::new(0.0, 5.0)));
    assert_eq!(players[1].cost, [("North".into(), 2.0), ("South".into(), 3.0)].into());
}

#[test]
fn a_mistake_is_told_with_its_file_key_and_cause() {
    let table = |text: &str| {
        read::<Seller>(&sellers(json!({"csv": "sellers.csv"})), &[("sellers.csv", text.as_bytes())]).unwrap_err()
    };
    let changed = |pointer: &str, key: &str, value: Value| {
        let mut game = sellers(json!([{"name": "ann", "unit_cost": 2}, {"name": "bob", "unit_cost": 4}]));
        game.pointer_mut(pointer).unwrap()[key] = value;
        read::<Seller>(&game, &[]).unwrap_err()
    };
    let many = String::from_iter((0..10_001).map(|k| format!("s{k},1\n")));
    for (error, expected) in [
        (
            table("name,unit_cost\nann,2\nbob,dear\n"),
            r#"game.json: players[1].unit_cost (in "bob"): sellers.csv: line 3, column "unit_cost": expected a number, found "dear""#,
        ),
        (table("name,unit_cots\nann,2\n"), r#"column "unit_cots": unknown key "unit_cots"; did you mean "unit_cost"?"#),
        (table("name,unit_cost\nann,2\nbob,\n"), r#"players[1] (in "bob"): the key "unit_cost" is missing"#),
        (table("name,unit_cost,Unit cost\nann,2,3\n"), r#"the column "unit_cost" gives this too"#),
        (table("name,unit_cost\nann,2\nTotal,2\n"), "line 3: the row \"Total\" sums up"),
        (table(",unit_cost,name\n0,2,ann\n1,2,Total\n"), "sums up"),
        (table("name,unit_cost[19999]\nann,2\n"), "has 0 items, counted from 0, and so no [19999]"),
        (table("name,unit_cost,sell[0]\nann,2,0\n"), r#"column "sell[0]": sell: expected a list"#),
        (table(&format!("name,unit_cost\n{many}")), "10001 players; the limit is 10000"),
        (
            changed("/defaults/demand/normal", "std_dev", json!(-3)),
            r#"defaults.demand.normal (in "ann"): needs std_dev ≥ 0"#,
        ),
        (changed("/players/1", "standng", json!(2)), r#"players[1] (in "bob"): unknown key "standng""#),
        (changed("/players/1", "sell", json!([3, 1])), "player `bob`: `sell`: no number lies between"),
        (
            changed("/players/1", "unit_cost", json!({"csv": "gone.csv"})),
            "unit_cost (in \"bob\"): gone.csv: cannot read",
        ),
        (changed("/defaults", "sell", json!({"len": 2e7})), "more than the limit"),
        (changed("/shared/0", "equal", json!(3)), r#"shared[0]: "equal" cannot stand beside"#),
        (changed("/shared/0", "quantity", json!("sel")), "`sel`: no player has"),
        (changed("", "links", json!([["ann", "bobb"]])), r#"links[0][1]: unknown player "bobb"; did you mean "bob"?"#),
        (changed("", "links", json!("mesh")), r#"links: expected pairs of names, "ring""#),
        (changed("", "version", json!(2)), "update sgne"),
        (changed("", "model", json!("buyer")), r#"unknown model "buyer""#),
    ] {
        assert!(error.contains(expected), "{error}");
    }
}
