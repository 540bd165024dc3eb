//! Game files of the model `matrix`.

use serde_json::{Value, json};
use sgne_files::{Error, GameFile, MatrixFile};

use crate::games::edited;
use crate::{Folder, assert_refused, encodings, sample, sample_path};

const SAMPLE: &str = "matrix/two-hours.json";

fn parse(edits: &[(&str, Value)]) -> Result<MatrixFile, Error> {
    MatrixFile::parse(&edited(SAMPLE, edits), "game.json")
}

#[test]
fn encodings_give_the_same_game() {
    let folder = Folder::new();
    for bytes in encodings(&sample(SAMPLE)) {
        assert_eq!(MatrixFile::read(folder.put("game.json", bytes)).unwrap(), parse(&[]).unwrap());
    }
}

#[test]
fn entries_come_in_any_order_and_add_up() {
    let slope =
        json!({"shape": [2, 2], "row": [1, 0, 1, 0, 0], "col": [1, 1, 1, 0, 1], "value": [0.25, 7, 0.75, 1, -7]});
    assert_eq!(parse(&[("/slope", slope)]).unwrap(), parse(&[]).unwrap());
}

#[test]
fn an_absent_matrix_is_zero() {
    let zero = parse(&[("/players/0/priced", json!({"shape": [2, 2], "row": [], "col": [], "value": []}))]).unwrap();
    for absent in [json!(null), json!({"shape": [0, 2]}), json!({"shape": [0, 0]})] {
        assert_eq!(parse(&[("/players/0/priced", absent)]).unwrap(), zero);
    }
    let nulls = ["/links", "/players/0/second_stage", "/players/1/a", "/players/1/b"].map(|key| (key, json!(null)));
    assert_eq!(parse(&nulls).unwrap(), parse(&[]).unwrap());
}

#[test]
fn each_reader_refuses_the_files_of_the_other() {
    assert_refused(
        GameFile::read(sample_path(SAMPLE)),
        "model: a matrix game is no `GameFile`; read it as a `MatrixFile`",
    );
    assert_refused(MatrixFile::read(sample_path("harker.json")), r#"model: expected "matrix", found "quadratic""#);
}

/// Each line is `pointer | JSON value | part of the message`.
#[test]
fn mistakes() {
    let cases = r#"
        /players | [] | players: needs at least one player
        /players/1/name | "coal" | players[1].name: "coal" is already the name of players[0]
        /links | [["coal", "wnd"]] | links[0][1]: unknown player "wnd"; did you mean "wind"?
        /players/0/hesian | null | players[0] (in "coal"): unknown key "hesian"; did you mean "hessian"?
        /players/0/linear | [] | players[0].linear (in "coal"): needs at least one number
        /players/0/lower | [0] | players[0].lower (in "coal"): has 1 bound but needs 2
        /players/0/lower/1 | 11 | lower[1] (in "coal"): the lower bound 11 is above the upper bound 10
        /slope/shape | [4000000000, 4000000000] | slope: has 4000000000 rows; the limit is 2000000
        /slope/shape | [2, 3] | slope.shape: has 3 columns but needs 2
        /slope/shape | [2] | slope.shape: expected 2 values, found 1
        /slope | null | priced.shape (in "coal"): has 2 rows but needs 0, one for each row of "slope"
        /at_most | [8, 9] | usage.shape (in "coal"): has 1 row but needs 2, one for each number in "at_most"
        /players/0/a/shape/0 | 4000000000 | a.shape (in "coal"): has 4000000000 rows but needs 1
        /players/0/a/shape/1 | 1e30 | a.shape[1] (in "coal"): expected a whole number from 0 to 4294967295, found 1e30
        /players/0/a/col/1 | 2 | a.col[1] (in "coal"): is 2, but the matrix has 2 columns, counted from 0
        /players/0/a/row/1 | -1 | a.row[1] (in "coal"): expected a whole number
        /players/0/a/row/1 | 0.5 | a.row[1] (in "coal"): expected a whole number
        /players/0/a/col | [0] | a.col (in "coal"): has 1 number but needs 2, one for each number in "value"
        /players/0/a | [[-1, 1], [1]] | a (in "coal"): row 1 has 1 number, and row 0 has 2
        /players/0/a | {"shape": [1, 2], "row": [0, 0], "col": [1, 1], "value": [1e308, 1e308]} | add up to inf
        /players/0/a | null | a (in "coal"): needs 1 row, one for each number in "b"
        /players/0/b | null | a.shape (in "coal"): has 1 row but needs 0, one for each number in "b"
        /players/1/second_stage/cost | [] | second_stage.cost (in "wind"): needs at least one number
        /players/1/second_stage/cost | [4, 4] | second_stage.w.shape (in "wind"): has 1 column but needs 2
        /players/1/second_stage/scenarios | [] | second_stage.scenarios (in "wind"): needs at least one scenario
        /players/1/second_stage/scenarios/1 | [1, 2] | scenarios[1] (in "wind"): has 2 numbers but needs 1
        /players/1/second_stage/scenarios | [[1, 2]] | second_stage.shift.shape (in "wind"): has 1 column but needs 2
        /players/1/second_stage/t/shape/1 | 3 | second_stage.t.shape (in "wind"): has 3 columns but needs 2
        /players/1/second_stage/h_eq | [1] | second_stage.w_eq (in "wind"): needs 1 row
    "#;
    for case in cases.trim().lines() {
        let parts: Vec<&str> = case.trim().split(" | ").collect();
        assert_refused(parse(&[(parts[0], serde_json::from_str(parts[1]).unwrap())]), parts[2]);
    }
}

#[test]
fn a_small_file_cannot_ask_for_a_huge_game() {
    let players = |count| Value::from_iter((0..count).map(|k| json!({"name": format!("p{k}"), "linear": [1]})));
    let edits = [("/slope", json!({"shape": [1_000_000, 1_000_000]})), ("/players", players(1000))];
    assert_refused(parse(&edits), "the limit is 20000000 for players times rows");
    assert_refused(parse(&[("/players", players(10_001))]), "the game has 10001 players");
}
