//! Reports and studies, read back with an XML parser: pages are written to be well-formed XML too.

use sgne_core::{Method, Solution};
use sgne_files::{GameFile, MatrixFile};
use sgne_report::{Error, Report, Study, trace_csv};
use std::{collections::BTreeSet, fs, path::Path};

/// Markup, an entity, both quotes, a spreadsheet formula and a letter outside ASCII.
const ODD: &str = r#"=é<i a='1'>&lt;"</i>"#;

fn parse(text: &str) -> GameFile {
    GameFile::parse(text, "test").unwrap()
}

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(",")
}

/// Markets on a one-way ring, without coordinates. All names start with `prefix`.
fn cournot(prefix: &str, markets: usize, firms: usize) -> GameFile {
    let name = |index: usize| format!("{:?}", format!("{prefix}{index}"));
    let market = |k| format!(r#"{{"name": {}, "base_price": 20, "capacity": {}}}"#, name(k), 1 + k % 3);
    let road = |k| format!(r#"{{"from": {}, "to": {}, "length": {}}}"#, name(k), name((k + 1) % markets), 1 + k % 4);
    let factory = |k| format!(r#"[{{"market": {}, "capacity": 9, "cost": 2}}]"#, name(k % markets));
    let firm = |k| format!(r#"{{"name": {}, "factories": {}, "quadratic": 2, "price_noise": 1}}"#, name(k), factory(k));
    parse(&format!(
        r#"{{"version": 1, "model": "cournot", "transport_cost": 8, "cross_price": 0.2,
            "markets": [{}], "roads": [{}], "players": [{}]}}"#,
        list(markets, market),
        list(markets, road),
        list(firms, firm),
    ))
}

fn assembly(prefix: &str) -> GameFile {
    let name = |index: usize| format!("{:?}", format!("{prefix}{index}"));
    let part =
        |k| format!(r#"{{"name": {}, "supply": 3, "price_slope": 0.1, "salvage": 0.5, "base_cost": [1, 3]}}"#, name(k));
    let plant = |k| {
        format!(
            r#"{{"name": {0}, "parts": [{0}, {1}], "max_order": [9, 9], "quadratic": 1,
                "products": [{{"name": {0}, "price": 20, "needs": [1, 2]}}],
                "demand": [{{"probability": 0.5, "quantities": [0.5]}}, {{"probability": 0.5, "quantities": [4]}}]}}"#,
            name(k),
            name(2),
        )
    };
    parse(&format!(
        r#"{{"version": 1, "model": "assembly", "parts": [{}], "players": [{}]}}"#,
        list(3, part),
        list(2, plant)
    ))
}

/// One player whose best decision is 2, with no shared constraint.
fn hermit() -> GameFile {
    let player = r#"{"name": "ann", "lower": [0], "upper": [9], "rows": [[2]], "linear": [-4], "coupling": []}"#;
    parse(&format!(r#"{{"version": 1, "model": "quadratic", "shared": [], "players": [{player}]}}"#))
}

fn solve(file: &GameFile, method: Method, rounds: u64) -> Solution {
    sgne_models::game(file)
        .unwrap()
        .solver()
        .method(method)
        .max_rounds(rounds)
        .curves()
        .solve()
        .unwrap()
        .into_solution()
}

/// The text that a reader sees, after checking that there is no foreign markup and no bad number.
fn read(markup: &str) -> String {
    let document = roxmltree::Document::parse(markup.trim_start_matches("<!DOCTYPE html>")).unwrap();
    for node in document.descendants().filter(|node| node.is_element()) {
        assert!(!["i", "script", "link", "img"].contains(&node.tag_name().name()), "{node:?}");
        for attribute in node.attributes() {
            assert!(!["NaN", "inf", "//"].iter().any(|bad| attribute.value().contains(bad)), "{attribute:?}");
        }
    }
    document.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect()
}

fn report(file: &GameFile, solution: &Solution) -> String {
    read(&Report::new(solution).game_file(file).html())
}

fn files_in(dir: &Path) -> BTreeSet<String> {
    fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn the_verdict_comes_first_and_every_section_follows() {
    let file = sgne_models::builtin("cournot").unwrap();
    let text = report(&file, &solve(&file, Method::DouglasRachford, 10_000));
    let parts = ["is the variational equilibrium", "KKT residual", "Expected cost", "Price", "Roads, shaded"];
    let parts = parts.into_iter().chain(["Supply by market", "Relative step", "Spread of the prices", "Who talks"]);
    let places: Vec<_> = parts.map(|part| text.find(part).unwrap_or_else(|| panic!("no {part}"))).collect();
    assert!(places.is_sorted());
    assert!(!text.contains("schematic"));
}

#[test]
fn a_run_that_stops_short_says_so() {
    let file = cournot("m", 4, 3);
    let text = report(&file, &solve(&file, Method::DouglasRachford, 1));
    assert!(text.contains("not an equilibrium") && text.contains("reached its limit after 1 round,"));
}

#[test]
fn one_player_without_constraints_or_curves() {
    let solution = sgne_models::game(&hermit()).unwrap().solve().unwrap();
    let text = read(&Report::new(&solution).html());
    assert!(["The game has none", "No curves", "nobody to talk to"].iter().all(|part| text.contains(part)));
    assert_eq!(trace_csv(&solution), "round,samples,distance,step,estimate_spread,price_spread\n");
    assert!(report(&hermit(), &solve(&hermit(), Method::DouglasRachford, 50)).contains("so not drawn"));
}

#[test]
fn a_file_that_does_not_fit_is_left_out() {
    let solution = solve(&cournot("m", 4, 3), Method::Central, 1000);
    let mut broken = cournot("m", 4, 3);
    if let GameFile::Cournot(file) = &mut broken {
        file.markets.pop();
    }
    for file in [cournot("m", 5, 3), cournot("m", 4, 2), cournot("n", 4, 3), assembly("m"), broken] {
        let text = report(&file, &solution);
        assert!(text.contains("does not fit") && !text.contains("Roads and markets"));
    }
}

#[test]
fn many_firms_and_markets_make_a_small_page() {
    let file = cournot("m", 150, 70);
    let html = Report::new(&solve(&file, Method::Central, 20)).game_file(&file).html();
    assert!(html.len() < 300_000, "{} bytes", html.len());
    let text = read(&html);
    assert!(["schematic", "30 of 150 markets", "60 of 70 firms"].iter().all(|part| text.contains(part)));
}

/// Players with `size` variables each, whose totals must equal 0, 1, 2 and so on.
fn balances(players: usize, size: usize) -> String {
    let (places, ones) = (list(size, |k| k.to_string()), list(size, |_| "1".into()));
    let unit = format!(r#"{{"shape": [{size}, {size}], "row": [{places}], "col": [{places}], "value": [{ones}]}}"#);
    let player = |k| format!(r#"{{"name": "p{k}", "linear": [{ones}], "hessian": {unit}, "usage_eq": {unit}}}"#);
    let text =
        format!(r#"{{"version": 1, "model": "matrix", "equal": [{places}], "players": [{}]}}"#, list(players, player));
    let game = sgne_models::matrix_game(&MatrixFile::parse(&text, "test").unwrap()).unwrap();
    Report::new(&game.solver().method(Method::Central).solve().unwrap()).html()
}

#[test]
fn many_equalities_are_drawn_and_not_listed() {
    let text = read(&balances(2, 500));
    let parts = ["Each of 500 totals", "between -250.5 and -1, with a median of -125.75", "Prices of the equalities"];
    assert!(parts.iter().all(|part| text.contains(part)), "{text}");
    assert!(text.matches("usage_eq[").count() < 20 && text.matches("x[").count() < 30 && !text.contains("bind"));
}

#[test]
fn a_crowd_is_summed_up() {
    let html = balances(600, 3);
    assert!(html.len() < 200_000, "{} bytes", html.len());
    let text = read(&html);
    assert!(["300 of 600 players", "summed over all", "too many to draw"].iter().all(|part| text.contains(part)));
}

#[test]
fn names_stay_text_in_a_report() {
    for file in [cournot(ODD, 3, 2), cournot(ODD, 3, 12), assembly(ODD)] {
        let solution = solve(&file, Method::Central, 1000);
        let text = read(&Report::new(&solution).title(&format!("{ODD}\u{0}\u{202e}")).game_file(&file).html());
        assert!(text.contains(&format!("{ODD}\u{fffd}\u{fffd}")) && text.contains(&format!("{ODD}1")));
    }
}

#[test]
fn names_stay_text_in_a_study() {
    for file in [cournot(ODD, 3, 2), assembly(ODD)] {
        let dir = tempfile::tempdir().unwrap();
        Study::new().game(file).rounds(5).write(dir.path(), |_| ()).unwrap();
        for name in files_in(dir.path()) {
            let text = fs::read_to_string(dir.path().join(&name)).unwrap();
            if name.ends_with(".csv") {
                assert_eq!(text.matches("=é").count(), text.matches("\"'=é").count(), "{name}");
            } else {
                read(&text);
            }
        }
    }
}

#[test]
fn a_trace_has_every_round_with_all_its_digits() {
    let solution = solve(&cournot("m", 4, 3), Method::DouglasRachford, 7);
    let trace = trace_csv(&solution);
    assert_eq!(trace.lines().count(), 8);
    let last: Vec<_> = trace.lines().last().unwrap().split(',').collect();
    assert_eq!(last[..3], ["7", "0", ""]);
    assert_eq!(last[3].parse(), Ok(solution.curves()[6].step));
}

#[test]
fn the_study_writes_each_figure_with_its_data() {
    let parent = tempfile::tempdir().unwrap();
    let (dir, mut lines) = (parent.path().join("new/study"), 0);
    Study::new().rounds(12).write(&dir, |_| lines += 1).unwrap();
    assert!(lines >= 5);

    let curves = ["distance", "step", "estimate-spread", "price-spread"];
    let stems = curves.iter().flat_map(|curve| [format!("cournot-{curve}"), format!("assembly-{curve}")]);
    let stems = stems.chain(["cournot-roads", "cournot-supply", "assembly-orders"].map(String::from));
    let mut expected: BTreeSet<_> = stems.flat_map(|stem| [format!("{stem}.svg"), format!("{stem}.csv")]).collect();
    let text = read(&fs::read_to_string(dir.join("index.html")).unwrap());
    assert!(expected.iter().all(|name| text.contains(name)));
    expected.insert("index.html".into());
    assert_eq!(files_in(&dir), expected);
    assert!(text.contains("generated town") && text.contains("Neither method"));

    // In each round, five plants take 20 draws each.
    let data = fs::read_to_string(dir.join("assembly-distance.csv")).unwrap();
    assert_eq!(data.lines().count(), 1 + 3 * 12);
    let draws = |line: &str| line.split(',').nth(2).unwrap().parse::<u64>().unwrap();
    let constant: Vec<_> = data.lines().filter(|line| line.starts_with("constant,")).map(draws).collect();
    assert_eq!(constant[11] - constant[10], 100);
}

#[test]
fn each_firms_supply_adds_up_to_the_usage_of_its_market() {
    let (file, dir) = (cournot("m", 4, 3), tempfile::tempdir().unwrap());
    Study::new().game(file.clone()).rounds(30).write(dir.path(), |_| ()).unwrap();
    let game = sgne_models::game(&file).unwrap();
    let solution = game.solver().paper_preset().tolerance(0.0).max_rounds(30).solve().unwrap();
    let data = fs::read_to_string(dir.path().join("cournot-supply.csv")).unwrap();
    assert_eq!(data.lines().next(), Some("market,capacity,total,m0,m1,m2"));
    for (line, constraint) in data.lines().skip(1).zip(solution.constraints()) {
        let total: f64 = line.split(',').nth(2).unwrap().parse().unwrap();
        assert!((total - constraint.usage()).abs() < 1e-9, "{line}");
    }
}

#[test]
fn the_seed_decides_the_study() {
    let page = |seed| {
        let dir = tempfile::tempdir().unwrap();
        Study::new().game(cournot("m", 3, 2)).rounds(20).seed(seed).write(dir.path(), |_| ()).unwrap();
        ["index.html", "cournot-step.csv"].map(|name| fs::read(dir.path().join(name)).unwrap())
    };
    assert!(page(1) == page(1) && page(1)[1] != page(2)[1]);
}

#[test]
fn a_quadratic_game_gets_the_comparison_of_methods() {
    let dir = tempfile::tempdir().unwrap();
    Study::new().game(hermit()).rounds(400).write(dir.path(), |_| ()).unwrap();
    assert!(read(&fs::read_to_string(dir.path().join("index.html")).unwrap()).contains("is the first to come within"));
    assert!(files_in(dir.path()).contains("quadratic-distance.svg"));
}

#[test]
fn bad_requests_are_refused_before_solving() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("file"), "").unwrap();
    fs::create_dir(dir.path().join("assembly-orders.csv")).unwrap();
    let silent = |line: &str| panic!("started: {line}");
    for path in [dir.path().join("file"), dir.path().join("file/below"), dir.path().to_owned(), "".into()] {
        assert!(matches!(Study::new().write(&path, silent), Err(Error::File(_))), "{path:?}");
    }
    assert!(matches!(Study::new().rounds(0).write(dir.path(), silent), Err(Error::Study(_))));
}

#[test]
fn names_in_messages_are_set_as_code() {
    let game = sgne_models::game(&cournot("m", 3, 2)).unwrap();
    let page = Report::new(&game.solver().check(&[0.0, 0.0, 0.0, 9.0, 0.0, 0.0, 0.0, 0.0]).unwrap()).html();
    assert!(page.contains("shared constraint <code>m0</code>") && !page.contains('`'));
}
