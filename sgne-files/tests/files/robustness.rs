//! No input makes a reader panic, and what a reader accepts can be used.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};
use sgne_files::{GameFile, MatrixFile, Observations, RoadNetwork, SolutionFile, generate};

use crate::networks::TNTP;
use crate::{Folder, sample};

const TEXTS: [&str; 6] = [
    "Sales\ndate;a;b;weight\nMon;1,5;2;1\nTue;3;4;2\n",
    "from,to,length,one_way\n1,2,3.5,no\n2,3,0,yes\n",
    "0 1 2 3.5\n1 2 3 4\n",
    "node x y\n1 0 0\n2 1 1\n",
    r#"{"version": 1, "players": [{"name": "é", "decision": [1]}]}"#,
    TNTP,
];

const PIECES: [&str; 22] = [
    "", ",", ";", "\t", "\n", "\r", "\"", " ", ".", "-", "0", "1e308", "1,234", "é", "\u{feff}", "# ", "~", "<",
    "sep=é\n", "weight", "[", "}",
];

/// A valid file with a few stretches replaced by characters that matter to some reader.
fn damaged_text() -> impl Strategy<Value = Vec<u8>> {
    let edits = vec((any::<Index>(), 0..6_usize, select(&PIECES[..])), 0..6);
    (select(&TEXTS[..]), edits).prop_map(|(text, edits)| {
        let mut bytes = text.as_bytes().to_vec();
        for (at, length, piece) in edits {
            let start = at.index(bytes.len() + 1);
            bytes.splice(start..(start + length).min(bytes.len()), piece.bytes());
        }
        bytes
    })
}

fn damaged_game() -> impl Strategy<Value = String> {
    damaged(vec!["cournot-tiny.json", "assembly.json", "quadratic-small.json", "harker.json"])
}

fn damaged(games: Vec<&'static str>) -> impl Strategy<Value = String> {
    let values = json!([null, 0, -1, 1e308, "", "1", [], [[]], [1], {}, {"csv": "x"}]);
    let edit = (vec(any::<Index>(), 1..6), select(values.as_array().unwrap().clone()));
    (select(games), vec(edit, 1..3)).prop_map(|(name, edits)| {
        let mut game: Value = serde_json::from_str(&sample(name)).unwrap();
        for (path, value) in edits {
            *path.iter().fold(&mut game, descend) = value;
        }
        game.to_string()
    })
}

fn descend<'a>(value: &'a mut Value, step: &Index) -> &'a mut Value {
    let key = value.as_object().and_then(|object| object.keys().nth(step.index(object.len().max(1))));
    match (key.cloned(), value.as_array().map_or(0, Vec::len)) {
        (Some(key), _) => &mut value[key],
        (None, 0) => value,
        (None, length) => &mut value[step.index(length)],
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes(bytes in prop_oneof![1 => vec(any::<u8>(), 0..60), 6 => damaged_text()]) {
        let folder = Folder::new();
        let path = folder.put("file", &bytes);
        let _ = (GameFile::read(&path), SolutionFile::read(&path));
        let _ = RoadNetwork::read(folder.put("good.tntp", TNTP), Some(&path));
        if let Ok(table) = Observations::read(&path) {
            let same = table.select(table.columns()).unwrap();
            prop_assert_eq!(same.rows(), table.rows());
            prop_assert!((table.probabilities().iter().sum::<f64>() - 1.0).abs() < 1e-9);
        }
        for path in [path, folder.put("file.cedge", &bytes), folder.put("file.tntp", &bytes)] {
            if let Ok(network) = RoadNetwork::read(path, None) {
                let game = generate::cournot(&network, &Default::default()).unwrap().game;
                prop_assert_eq!(GameFile::parse(&game.to_json(), "new").unwrap(), game);
            }
        }
    }

    #[test]
    fn any_matrix_game(text in damaged(vec!["matrix/two-hours.json"])) {
        if let Err(error) = MatrixFile::parse(&text, "game.json") {
            prop_assert!(error.to_string().starts_with("game.json: "));
        }
    }

    #[test]
    fn any_game(text in damaged_game()) {
        match GameFile::parse(&text, "game.json") {
            Ok(game) => prop_assert_eq!(GameFile::parse(&game.to_json(), "again").unwrap(), game),
            Err(error) => prop_assert!(error.to_string().starts_with("game.json: ")),
        }
    }
}
