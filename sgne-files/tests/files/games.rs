//! Game and solution files.

use std::fs;

use serde_json::{Value, json};
use sgne_files::{CournotFile, Error, GameFile, SolutionFile, limits};

use crate::{Folder, assert_refused, encodings, sample, sample_path};

/// The sample with the value at each JSON pointer set.
pub(crate) fn edited(name: &str, edits: &[(&str, Value)]) -> String {
    let mut game: Value = serde_json::from_str(&sample(name)).unwrap();
    for (pointer, value) in edits {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        let parent = game.pointer_mut(parent).unwrap();
        match key.parse::<usize>() {
            Ok(index) => parent[index] = value.clone(),
            Err(_) => parent[key] = value.clone(),
        }
    }
    game.to_string()
}

fn parse(text: &str) -> Result<GameFile, Error> {
    GameFile::parse(text, "game.json")
}

fn cournot(edits: &[(&str, Value)]) -> CournotFile {
    match parse(&edited("cournot-tiny.json", edits)).unwrap() {
        GameFile::Cournot(game) => game,
        other => panic!("read as {}", other.model()),
    }
}

/// Each line of `cases` is `pointer | JSON value | part of the message`.
#[track_caller]
fn assert_mistakes(name: &str, cases: &str) {
    for case in cases.trim().lines() {
        let parts: Vec<&str> = case.trim().split(" | ").collect();
        let edit = (parts[0], serde_json::from_str(parts[1]).unwrap());
        assert_refused(parse(&edited(name, &[edit])), parts[2]);
    }
}

#[test]
fn every_sample_reads_and_survives_writing() {
    for entry in fs::read_dir(sample_path("")).unwrap() {
        let path = entry.unwrap().path();
        if let Some(stem) = path.to_str().unwrap().strip_suffix(".solution.json") {
            SolutionFile::read(&path).unwrap();
            let game = GameFile::read(format!("{stem}.json")).unwrap();
            assert_eq!(parse(&game.to_json()).unwrap(), game);
        }
    }
}

#[test]
fn a_road_is_written_on_one_line() {
    let text = parse(&sample("cournot-tiny.json")).unwrap().to_json();
    assert!(text.starts_with("{\n  \"version\": 1,\n  \"model\": \"cournot\",\n"));
    assert!(text.contains("\n    {\"from\": \"1\", \"to\": \"2\", \"length\": 7.426377},\n"));
}

#[test]
fn encodings_give_the_same_game() {
    let (folder, text) = (Folder::new(), sample("cournot-tiny.json").replace("firm-1", "Société €"));
    for bytes in encodings(&text) {
        assert_eq!(GameFile::read(folder.put("game.json", bytes)).unwrap(), parse(&text).unwrap());
    }
}

#[test]
fn cournot_mistakes() {
    assert_mistakes(
        "cournot-tiny.json",
        r#"
        /model | "Cournot" | game.json: model: unknown model "Cournot"; did you mean "cournot"?
        /link | [] | game.json: unknown key "link"; did you mean "links"?
        /version | "1" | version: expected the number 1, found the text "1"
        /players | [] | players: needs at least one player
        /players/1/name | "firm-1" | players[1].name: "firm-1" is already the name of players[0]
        /markets/0/name | " " | markets[0].name: a market needs a name
        /markets/0/y | null | markets[0] (in "1"): give both
        /markets/2/capacity | -1 | markets[2].capacity (in "3"): must be at least 0, but is -1
        /roads/3/to | "9" | roads[3].to: unknown market "9"; the choices are "1", "2"
        /roads/3/length | -2 | roads[3].length: must be at least 0
        /roads/3 | ["1", "2", 3] | roads[3]: expected an object
        /links/0/1 | "frim-2" | links[0][1]: unknown player "frim-2"; did you mean "firm-2"?
        /links/0 | ["firm-1"] | links[0]: expected 2 values, found 1
        /players/1/factories/1/market | 4 | players[1].factories[1].market (in "firm-2"): expected text
        /players/1/quadratic | [1, 2] | players[1].quadratic (in "firm-2"): has 2 numbers but needs 10
        /players/1/quadratic/3 | "x" | players[1].quadratic[3] (in "firm-2"): expected a number
        /players/2/price_noise | -1 | players[2].price_noise (in "firm-3"): must be at least 0
        "#,
    );
}

#[test]
fn assembly_mistakes() {
    assert_mistakes(
        "assembly.json",
        r#"
        /parts/0/base_cost | [3, 1] | parts[0].base_cost (in "part-1"): the lower end 3 is above
        /players/0/parts/1 | "part-1" | players[0].parts[1] (in "plant-1"): "part-1" is listed twice
        /players/0/parts/1 | "Part 2" | did you mean "part-2"?
        /players/0/max_order | [1] | has 1 number but needs 8
        /players/0/products/1/needs/0 | -1 | players[0].products[1].needs[0] (in "plant-1"): must be
        /players/0/demand/0/probability | 0.5 | players[0].demand (in "plant-1"): the probabilities sum to 1.4069
        /players/0/demand/0/quantities | [1] | has 1 number but needs 3, one for each product
        /players/0/demand | {"cvs": "d.csv"} | did you mean "csv"?
        /players/0/demand | {"csv": "d.csv"} | only a game that is read from a file
        "#,
    );
}

#[test]
fn quadratic_mistakes() {
    assert_mistakes(
        "quadratic-small.json",
        r#"
        /players/1/rows/0/4 | 0.2 | players[1].rows[1][3] (in "p2"): is 0.0979 but rows[0][4] is 0.2
        /players/1/rows/2 | [1] | players[1].rows[2] (in "p2"): has 1 number but needs 12
        /players/3/linear | [1] | players[3].lower (in "p4"): has 3 bounds but needs 1
        /players/0/lower/2 | 7 | players[0].lower[2] (in "p1"): the lower bound 7 is above
        /players/0/coupling | [] | has 0 rows but needs 3, one for each shared constraint
        /players/0/nosie | 1 | did you mean "noise"?
        /shared/0 | {"name": "a"} | exactly one of
        /shared/0 | {"name": "a", "at_most": 1, "equal": 1} | exactly one of
        "#,
    );
}

#[test]
fn mistakes_in_the_text() {
    assert_refused(parse(r#"{"what": 1, "version": 2}"#), "has version 2");
    assert_refused(parse("{\"a\": 1,\n\"a\": 2}"), "line 2, column 3: the key \"a\" is given twice");
    assert_refused(parse("{\n // note\n}"), "line 2, column 2: JSON has no comments");
    assert_refused(parse(r#"{"version": 1, "modle": "cournot"}"#), "did you mean \"model\"?");
    assert_refused(parse(&"[".repeat(100_000)), "limit of 32 levels");
    assert_refused(parse(&sample("harker.solution.json")), "a solution, not a game");
    assert_refused(parse(" \n"), "the file is empty");
}

#[test]
fn an_oversized_file_is_refused() {
    let folder = Folder::new();
    let file = fs::File::create(folder.path("big.json")).unwrap();
    file.set_len(limits::FILE_BYTES as u64 + 1).unwrap();
    assert_refused(GameFile::read(folder.path("big.json")), "limit of 256 MiB");
}

#[test]
fn what_the_solver_explains_is_let_through() {
    let edits = [
        ("/links", json!([["p1", "p1"]])),
        ("/players/0/rows", json!([[-2, 50]])),
        ("/players/0/upper", json!(null)),
        ("/shared/0/at_most", json!(-1)),
    ];
    let game = parse(&edited("harker.json", &edits)).unwrap();
    assert_eq!(game.links().unwrap(), Some(vec![(0, 0)]));
}

#[test]
fn the_price_matrix_goes_by_the_shortest_road() {
    let road = |from, to, length| json!({"from": from, "to": to, "length": length});
    let roads = [road("1", "2", 3), road("2", "1", 1), road("3", "3", 2), road("3", "4", 4)];
    let firm = json!({"name": "a", "factories": [], "quadratic": 1, "price_noise": 0});
    let mut game = cournot(&[
        ("/roads", json!(roads)),
        ("/players", json!([firm])),
        ("/links", json!(null)),
        ("/cross_price", json!(0.5)),
    ]);
    let mut dense = [[0.0; 4]; 4];
    for (row, column, value) in game.price_matrix().unwrap() {
        dense[row][column] = value;
    }
    assert_eq!(dense.map(|row| row[0]), [1.0, 0.375, 0.0, 0.0]);
    assert_eq!(dense.map(|row| row[2]), [0.0, 0.0, 1.25, 0.0]);
    assert_eq!(game.links().unwrap(), None);
    game.roads.iter_mut().for_each(|road| road.length = 0.0);
    assert_eq!(game.relative_lengths(), [0.0; 4]);
}

#[test]
fn names_resolve_until_the_game_is_spoilt() {
    let mut game = cournot(&[]);
    assert_eq!(game.factory_markets().unwrap(), [vec![0], vec![1, 3], vec![2]]);
    assert_eq!(game.road_ends().unwrap()[2], (0, 2));
    game.markets.pop();
    assert_refused(game.road_ends(), "roads[4].to: unknown market");
    assert_refused(GameFile::Cournot(game).validate(), "roads[4].to: unknown market");
}

#[test]
fn demand_comes_from_a_table_beside_the_game() {
    let folder = Folder::new();
    let edit = ("/players/0/demand", json!({"csv": "d.csv"}));
    let game = folder.put("game.json", edited("assembly.json", &[edit]));
    let read = |table: &str| {
        folder.put("d.csv", table);
        GameFile::read(&game)
    };
    let table = "Sales\nKW;Product 3;product-1;PRODUCT_2;Weight\n1;3;1,5;2;1\n2;6;4;5;3\n";
    let GameFile::Assembly(assembly) = read(table).unwrap() else { panic!("another model") };
    let demand = assembly.players[0].demand.iter();
    let demand: Vec<_> = demand.map(|s| (s.probability, s.quantities.clone())).collect();
    assert_eq!(demand, [(0.25, vec![1.5, 2.0, 3.0]), (0.75, vec![4.0, 5.0, 6.0])]);

    assert_refused(read(&table.replace("Weight", "count")), "column \"count\": this is not a product");
    assert_refused(read(&table.replace("_2", "")), "d.csv: column \"product-2\": not found");
    assert_refused(read(&table.replace(";6;", ";-6;")), "line 4, column \"Product 3\": must be at least 0");
    assert_refused(read(""), "players[0].demand.csv (in \"plant-1\")");
}

#[test]
fn a_result_is_a_solution() {
    let parse = |text: &str| SolutionFile::parse(text, "result.json");
    let result = r#"{"version": 1, "status": "converged", "certificate": {"gap": null},
        "players": [{"name": "a", "decision": [1, 2.5], "cost": 3}], "prices": [0.5]}"#;
    let solution = parse(result).unwrap();
    assert_eq!(solution.players[0].decision, [1.0, 2.5]);
    assert_eq!(solution.prices, Some(vec![0.5]));
    assert_refused(parse(&result.replace(": 1,", ": 2,")), "has version 2");
    assert_refused(parse(&result.replace("prices", "price")), "did you mean \"prices\"?");
    assert_refused(parse(&result.replace("decision", "decisions")), "did you mean \"decision\"?");
    assert_refused(parse(&sample("harker.json")), "a game, not a solution");
}
