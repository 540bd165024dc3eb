//! Runs under Open MPI's `mpirun`, on this machine's loopback: `cargo test --features mpi --test mpi`.

#[path = "command/support.rs"]
mod support;

use sgne::prelude::*;
use std::{fs, path::Path, process::Command};
use support::*;
use tempfile::tempdir;

/// `programs` has, for each group of ranks, its size and its command line.
fn mpirun(folder: &Path, program: &str, programs: &[(usize, &str)]) -> Command {
    let options = "--allow-run-as-root --oversubscribe --bind-to none --mca btl self,tcp --mca btl_tcp_if_include lo \
                   --mca oob_tcp_if_include lo --mca pml ob1 --mca mpi_yield_when_idle 1";
    let mut all = command("mpirun", folder, options);
    // Launchers that start at the same moment must not share their scratch folder.
    all.env("TMPDIR", folder);
    for (index, (ranks, line)) in programs.iter().enumerate() {
        all.args((index > 0).then_some(":")).args(["-n", &ranks.to_string(), program]);
        all.args(command(program, folder, line).get_args());
    }
    all
}

fn spread(folder: &Path, programs: &[(usize, &str)]) -> Ended {
    mpirun(folder, SGNE, programs).output().unwrap().into()
}

#[test]
fn any_number_of_ranks_gives_the_bits_of_threads() {
    let folder = tempdir().unwrap();
    for game in ["cournot", "assembly"] {
        for options in [
            "",
            "--expectation sampled --seed 3",
            "--preset paper --max-rounds 100",
            "--method central",
            "--method totals",
        ] {
            let line = format!("solve {game} --json {options}");
            let threads = sgne(folder.path(), &format!("{line} --threads 2"));
            for ranks in [1, 2, 3, 5].into_iter().filter(|_| !options.contains("central")) {
                let result =
                    spread(folder.path(), &[(ranks, &format!("{line} --mpi"))]).exits(threads.code.unwrap()).json();
                assert_eq!(profile(&result), profile(&threads.json()), "{line} on {ranks} ranks");
                assert_eq!(
                    [&result["prices"], &result["samples"]],
                    [&threads.json()["prices"], &threads.json()["samples"]]
                );
            }
            if options.contains("central") {
                let result = spread(folder.path(), &[(2, &format!("{line} --mpi"))]).exits(0).json();
                assert!(error(&profile(&result), &profile(&threads.json())) < 2e-6);
            }
        }
    }
}

#[test]
fn a_matrix_game_runs_on_ranks() {
    let (folder, line) = (tempdir().unwrap(), "solve @matrix/two-hours --json --mpi");
    let result = spread(folder.path(), &[(2, line)]).exits(0).json();
    assert!(error(&profile(&result), &profile(&read_json(sample("matrix/two-hours.solution")))) < 1e-6);

    let mut other = read_json(sample("matrix/two-hours"));
    other["players"][0]["linear"][0] = 1.into();
    fs::write(folder.path().join("other.json"), other.to_string()).unwrap();
    let ended = spread(folder.path(), &[(1, line), (1, "solve other.json --json --mpi")]).exits(2);
    assert!(ended.err.contains("different game files"), "{}", ended.err);
}

#[test]
fn ranks_that_do_not_fit_together_refuse_to_start() {
    let folder = tempdir().unwrap();
    let cases: [(&[_], _); 5] = [
        (&[(1, "solve cournot --mpi"), (1, "solve assembly --mpi")], "different game files"),
        (&[(1, "solve cournot --mpi"), (1, "solve cournot --mpi --tol 1e-3")], "different options"),
        (&[(1, "solve cournot --mpi"), (1, "solve missing.json --mpi")], "missing.json"),
        (&[(1, "solve cournot --mpi"), (1, "solve cournot --mpi --tol 7")], "tolerance"),
        (&[(3, "solve @harker --mpi")], "3 ranks for 2 players"),
    ];
    for (programs, cause) in cases {
        let ended = spread(folder.path(), programs).exits(2);
        assert_eq!(ended.err.matches(cause).count(), 1, "{}", ended.err);
    }
}

/// The processes that a launcher has started.
fn ranks_of(launcher: u32) -> Vec<u32> {
    let parent = |process: u32| {
        fs::read_to_string(format!("/proc/{process}/stat"))
            .ok()?
            .rsplit_once(')')?
            .1
            .split_whitespace()
            .nth(1)?
            .parse()
            .ok()
    };
    let processes = fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    processes.filter(|&process| parent(process) == Some(launcher)).collect()
}

#[test]
fn a_killed_rank_ends_the_job_and_the_run_resumes() {
    kill_and_resume("solve @cournot-tiny --preset paper --tol 0 --json");
    kill_and_resume("solve @cournot-town --method totals --tol 0 --json");
}

fn kill_and_resume(line: &str) {
    let folder = tempdir().unwrap();
    let here = folder.path();
    let endless = format!("{line} --mpi --max-rounds 1000000 --checkpoint run --checkpoint-every 0.02");
    let launcher = mpirun(here, SGNE, &[(3, &endless)]).spawn().unwrap();
    until(|| here.join("run.rank-1.previous").exists());
    let ranks = ranks_of(launcher.id());
    assert_eq!(ranks.len(), 3);
    signal("KILL", ranks[1]);
    assert_ne!(end(launcher).code, Some(0));

    let saved = u64::from_le_bytes(fs::read(here.join("run.rank-0.previous")).unwrap()[32..40].try_into().unwrap());
    let line = format!("{line} --max-rounds {}", saved + 1000);
    let resumed = spread(here, &[(3, &format!("{line} --mpi --resume run"))]).exits(1).json();
    assert_eq!(profile(&resumed), profile(&sgne(here, &line).json()));
    let other = spread(here, &[(2, &format!("{line} --mpi --resume run"))]).exits(2);
    assert!(other.err.contains("another number of ranks"), "{}", other.err);
}

#[game]
struct Fragile {
    #[name]
    name: String,
    #[decision]
    sell: Interval,
    fault: String,
}

impl Fragile {
    fn square(&self, sell: f64) -> (f64, f64) {
        match self.fault.as_str() {
            "panic" if (1.9..2.1).contains(&sell) => panic!("a mistake in the model"),
            "nan" => (f64::NAN, f64::NAN),
            _ => (sell * sell, 2.0 * sell),
        }
    }
}

#[game]
impl Fragile {
    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        x.sell.map(|sell| self.square(sell)) + (total.sell - 12.0) * x.sell
    }
}

/// One rank of the next test.
#[test]
#[ignore = "started under mpirun by another test"]
fn one_rank() {
    let mpi = sgne::Mpi::init().unwrap();
    let fault = if mpi.rank() == 1 { std::env::var("FAULT").unwrap() } else { String::new() };
    let player = Fragile { name: format!("seller-{}", mpi.rank()), sell: Interval::at_least(0.0), fault };
    match Game::builder().player(player).on(&mpi).build().unwrap().solve() {
        Ok(solution) => assert!(solution.converged() && error(&solution.profile(), &[2.0; 3]) < 1e-6),
        Err(error) => {
            (mpi.rank() == 0).then(|| eprintln!("error: {error}"));
            drop(mpi);
            std::process::exit(2);
        }
    }
}

#[test]
fn a_fault_on_one_rank_stops_all_with_one_message() {
    let (folder, this) = (tempdir().unwrap(), std::env::current_exe().unwrap());
    for (fault, messages) in [("none", 0), ("panic", 1), ("nan", 1)] {
        let mut job = mpirun(folder.path(), this.to_str().unwrap(), &[(3, "one_rank --exact --ignored --nocapture")]);
        let ended = end(job.env("FAULT", fault).spawn().unwrap()).exits(2 * messages);
        assert_eq!(ended.err.matches("error: player `seller-1`").count(), messages as usize, "{}", ended.err);
    }
}

fn seller(mpi: &sgne::Mpi) -> Result<Game<Fragile>, sgne::Error> {
    let player =
        Fragile { name: format!("seller-{}", mpi.rank()), sell: Interval::at_least(0.0), fault: String::new() };
    Game::builder().player(player).on(mpi).build()
}

/// One rank of the next test, in a program that has its own ways.
#[test]
#[ignore = "started under mpirun by another test"]
fn one_host() {
    use sgne::mpi::{Threading, topology::Color, traits::*};
    let refusal = |outcome: Result<(), sgne::Error>| outcome.unwrap_err().to_string();
    let solve =
        |game: &Game<Fragile>, threads| game.solver().threads(threads).solve().map(|it| assert!(it.converged()));
    match std::env::var("WAY").unwrap().as_str() {
        way @ ("leaves before building" | "leaves before solving") => {
            let mpi = sgne::Mpi::init().unwrap();
            let game = way.ends_with("solving").then(|| seller(&mpi).unwrap());
            if mpi.rank() != 1 {
                let outcome = game.map_or_else(|| seller(&mpi).map(drop), |game| solve(&game, 1));
                assert_eq!(refusal(outcome), "rank 1 has left the job");
            }
        }
        "sends its own messages" => {
            let (mpi, world) = (sgne::Mpi::init().unwrap(), sgne::mpi::topology::SimpleCommunicator::world());
            (mpi.rank() == 0).then(|| world.process_at_rank(1).send_with_tag(&7.0f64, 5));
            solve(&seller(&mpi).unwrap(), 1).unwrap();
            assert!(mpi.rank() != 1 || world.process_at_rank(0).receive_with_tag::<f64>(5).0 == 7.0);
        }
        "has its own communicator" => {
            let (universe, level) = sgne::mpi::initialize_with_threading(Threading::Single).unwrap();
            let part = universe.world().split_by_color(Color::with_value(universe.world().rank() / 2)).unwrap();
            let mpi = sgne::Mpi::on(&part).unwrap();
            let game = seller(&mpi).unwrap();
            assert_eq!((level, game.names().len()), (Threading::Single, part.size() as usize));
            assert!(refusal(solve(&game, 2)).contains("level Single"));
            assert!(
                refusal(std::thread::scope(|scope| scope.spawn(|| solve(&game, 1)).join().unwrap()))
                    .contains("level Single")
            );
            solve(&game, 1).unwrap();
            drop(mpi);
            assert!(refusal(solve(&game, 1)).contains("job has ended"));
        }
        way => panic!("{way}"),
    }
}

#[test]
fn a_program_may_use_mpi_in_its_own_ways() {
    let (folder, this) = (tempdir().unwrap(), std::env::current_exe().unwrap());
    for way in ["leaves before building", "leaves before solving", "sends its own messages", "has its own communicator"]
    {
        let mut job = mpirun(folder.path(), this.to_str().unwrap(), &[(3, "one_host --exact --ignored --nocapture")]);
        assert_eq!(end(job.env("WAY", way).spawn().unwrap()).exits(0).out.matches("1 passed").count(), 3, "{way}");
    }
}

#[test]
fn a_conflict_is_found_after_the_method_of_totals_has_failed() {
    let (folder, mut game) = (tempdir().unwrap(), read_json(sample("matrix/two-hours")));
    game["at_most"].as_array_mut().unwrap().fill((-100).into());
    fs::write(folder.path().join("tight.json"), game.to_string()).unwrap();
    assert_eq!(
        spread(folder.path(), &[(2, "solve tight.json --method totals --json --mpi")]).exits(3).json()["status"],
        "infeasible"
    );
}
