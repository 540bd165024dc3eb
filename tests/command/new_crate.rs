//! `sgne new crate`. `.ci/python` builds what it writes.

#[path = "../../src/bin/sgne/template/lib.rs"]
mod template;

use crate::support::*;
use std::fs;
use tempfile::tempdir;

#[test]
fn a_new_crate_holds_the_game_of_the_tutorial() {
    let folder = tempdir().unwrap();
    sgne(folder.path(), "new crate deep/River.Farms").exits(0);
    let read = |path: &str| fs::read_to_string(folder.path().join("deep/River.Farms").join(path)).unwrap();
    assert!(read("Cargo.toml").contains("name = \"river-farms\"") && read("src/main.rs").contains("river_farms::Farm"));
    assert!(read("tests/snapshots/game__operators.snap").contains("impl sgne::Player for Farm"));
    let (tutorial, model) = (include_str!("../../docs/tutorial.md"), read("src/lib.rs"));
    let model = &model[model.find("use sgne").unwrap()..model.find("\n#[cfg").unwrap()];
    assert!([model, &read("game.json"), &read("farms.csv")].iter().all(|text| tutorial.contains(text)));

    let game = sgne::models::load::<template::Farm>(folder.path().join("deep/River.Farms/game.json")).unwrap();
    let equilibrium = game.solve().unwrap();
    assert!(equilibrium.converged() && equilibrium.constraints()[1].is_binding());
}

#[test]
fn the_dependency_is_a_checkout_or_a_url_and_nothing_is_overwritten() {
    let folder = tempdir().unwrap();
    for (name, given, written) in [
        ("a", "file:///srv/sgne", r#"git = "file:///srv/sgne""#),
        ("b", "git@example.org:us/sgne.git", r#"git = "ssh://git@example.org/us/sgne.git""#),
    ] {
        sgne(folder.path(), &format!("new crate {name} --sgne {given}")).exits(0);
        assert!(fs::read_to_string(folder.path().join(name).join("Cargo.toml")).unwrap().contains(written));
    }
    assert!(sgne(folder.path(), "new crate a").exits(2).err.contains("not empty"));
    assert!(sgne(folder.path(), "new crate c --sgne a").exits(2).err.contains("neither a checkout"));
    assert!(!folder.path().join("c").exists());
}
