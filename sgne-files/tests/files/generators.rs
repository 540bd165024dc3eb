//! The games that `sgne new` writes.

use sgne_files::generate::{self, AssemblyOptions, CournotOptions, QuadraticOptions};
use sgne_files::{GameFile, PerVariable, RoadNetwork};

use crate::{Folder, assert_refused};

#[test]
fn every_generated_game_reads_back() {
    for (players, seed) in (1..=7).zip(0..) {
        let town = generate::town(players + 1, seed).unwrap();
        for generated in [
            generate::cournot(&town, &CournotOptions { firms: players, factories: Some(2), seed }),
            generate::assembly(&AssemblyOptions { players, scenarios: players.pow(3), seed }),
            generate::quadratic(&QuadraticOptions { players, seed }),
        ] {
            let game = generated.unwrap().game;
            assert_eq!(GameFile::parse(&game.to_json(), "new").unwrap(), game);
            assert_eq!(game.links().unwrap().unwrap().len(), [0, 1, 3, 6, 7, 8, 9][players - 1]);
        }
    }
}

#[test]
fn a_seed_fixes_the_file() {
    let text = |seed| {
        let options = CournotOptions { seed, ..Default::default() };
        generate::cournot(&generate::town(3, seed).unwrap(), &options).unwrap().game.to_json()
    };
    let first = r#"{"name": "1", "x": -0.7725, "y": 1.9223, "base_price": 27.2983, "capacity": 2.0734}"#;
    assert!(text(0).contains(first));
    assert_ne!(text(0), text(1));
}

#[test]
fn a_town_is_connected() {
    for markets in [2, 3, 10, 29, 200] {
        let town = generate::town(markets, 5).unwrap();
        let mut reached = vec![false; markets];
        reached[0] = true;
        for road in town.roads().iter().cycle().take(markets * town.roads().len()) {
            reached[road.to] |= reached[road.from];
        }
        assert!(reached.iter().all(|&reached| reached));
    }
}

#[test]
fn a_large_network_gets_more_factories_and_a_short_file() {
    let generated = generate::cournot(&generate::town(600, 0).unwrap(), &Default::default());
    let GameFile::Cournot(game) = generated.unwrap().game else { panic!("another model") };
    assert_eq!((game.players[0].factories.len(), game.cross_price), (10, 0.3));
    assert!(matches!(game.players[0].quadratic, PerVariable::Same(_)));
}

#[test]
fn cross_price_is_lowered_where_it_must_be() {
    // A hub with 25 roads of length zero has the smallest eigenvalue 1 - 5 cross_price.
    let spokes: String = (1..=25).map(|leaf| format!("0,{leaf},0\n")).collect();
    let folder = Folder::new();
    let star = RoadNetwork::read(folder.put("star.csv", format!("from,to,length\n{spokes}")), None);
    let generated = generate::cournot(&star.unwrap(), &Default::default()).unwrap();
    assert!(generated.notes.last().unwrap().starts_with("lowered cross_price from 0.3 to 0.1"));
    let GameFile::Cournot(game) = generated.game else { panic!("another model") };
    assert!((0.17..=0.18).contains(&game.cross_price));
}

#[test]
fn a_quadratic_game_is_diagonally_dominant() {
    let generated = generate::quadratic(&QuadraticOptions { players: 40, seed: 3 }).unwrap();
    let GameFile::Quadratic(game) = generated.game else { panic!("another model") };
    let matrix: Vec<&Vec<f64>> = game.players.iter().flat_map(|player| &player.rows).collect();
    for (i, row) in matrix.iter().enumerate() {
        let others = (0..row.len()).filter(|&j| j != i);
        let others: f64 = others.map(|j| (row[j] + matrix[j][i]).abs() / 2.0).sum();
        assert!(row[i] - others >= 1.0);
    }
}

#[test]
fn impossible_sizes_are_refused() {
    let town = generate::town(4, 0).unwrap();
    let cournot = |firms, factories| generate::cournot(&town, &CournotOptions { firms, factories, seed: 0 });
    assert_refused(generate::town(1, 0), "markets: must be from 2 to");
    assert_refused(cournot(0, None), "firms: must be from 1 to");
    assert_refused(cournot(2, Some(5)), "factories: must be from 1 to 4, but is 5");
    let endless = AssemblyOptions { scenarios: usize::MAX, ..Default::default() };
    assert_refused(generate::assembly(&endless), "scenarios");
    assert_refused(generate::quadratic(&QuadraticOptions { players: 0, seed: 0 }), "players");
}
