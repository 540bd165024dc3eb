"""Measures sgne beside its peers, and prints the tables of docs/performance.md. Start it with benches/run."""

import csv
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import scipy.sparse as sp

import cases
import peer as potentials
import power
import trials
from tables import duration, header, row

ROOT = Path(__file__).resolve().parent.parent
SGNE = str(ROOT / "target/release/sgne")
GAMES = Path(os.environ["SGNE_DATA"]).resolve() / "games"
Result = dict[str, Any]


def output(*command: str | Path) -> str:
    """A command's standard output. Exit code 1 is a run that stopped at its round limit."""
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
    if done.returncode > 1 or not done.stdout:
        sys.exit(f"{command} failed: {done.stderr}")
    return done.stdout


def solve(game: Path, options: str, launcher: tuple[str, ...] = (), program: str = SGNE) -> Result:
    return json.loads(output(*launcher, program, "solve", game, "--json", *options.split()))


def error(game: Path, result: Result) -> float:
    expected = json.loads(game.with_suffix(".solution.json").read_text(encoding="utf-8"))
    found, wanted = ([x for player in side["players"] for x in player["decision"]] for side in (result, expected))
    return math.dist(found, wanted) / math.hypot(*wanted)


def accurate(game: Path, options: str, tolerance: float = 1e-6) -> Result:
    result = solve(game, f"{options} --tol {tolerance}")
    if result["status"] != "converged" or error(game, result) > tolerance:
        sys.exit(f"{game.name} {options}: {result['status']} at an error of {error(game, result)}")
    return result


def median_seconds(run: Callable[[], Result], repeats: int) -> float:
    return statistics.median(run()["seconds"] for _ in range(repeats))


def peers(_: Path) -> None:
    header("Game", "Peer", "Its time", "Its error", "sgne", "Error", "Times faster")
    names = "cournot-oldenburg-29 cournot-50-firms cournot-anaheim cournot-oldenburg quadratic-200 assembly"
    for name in [*names.split(), "assembly-200-scenarios"]:
        game, peer = GAMES / f"{name}.json", "daqp" if name.startswith("quadratic") else "cvxpy"
        theirs, ours = [], []
        for _turn in range(3 if name in ("cournot-anaheim", "cournot-oldenburg") else 7):
            theirs.append(json.loads(output(sys.executable, "-B", ROOT / "benches/peers/run_peer.py", peer, game)))
            ours += [accurate(game, "--method central") for _repeat in range(3)]
        slow = statistics.median(run["solver_seconds"] for run in theirs)
        fast = statistics.median(run["seconds"] for run in ours)
        errors = f"{theirs[0]['error']:.0e}", f"{error(game, ours[0]):.0e}"
        label = "DAQP" if peer == "daqp" else "Clarabel"
        row(name, label, duration(slow), errors[0], duration(fast), errors[1], f"{slow / fast:.1f}")


def traced(game: Path, options: str, level: float, folder: Path) -> dict[str, str]:
    """The first round in which the players' estimates are within `level` of the equilibrium."""
    solve(game, f"{options} --trace {folder / 'trace.csv'}")
    with open(folder / "trace.csv", encoding="utf-8") as file:
        return next(line for line in csv.DictReader(file) if float(line["distance"]) <= level)


def distributed(folder: Path) -> None:
    header("Game", "`dr`", "Without acceleration", "`totals`", "Without acceleration")
    for name in ("cournot-oldenburg-29", "cournot-50-firms", "cournot-anaheim", "quadratic-200", "assembly"):
        methods = ["dr"] if name.startswith("quadratic") else ["dr", "totals"]
        variants = [f"--method {method} {flag}" for method in methods for flag in ("", "--no-acceleration")]
        runs = [accurate(GAMES / f"{name}.json", options) for options in variants]
        row(name, *(f"{run['rounds']:,}, {duration(run['seconds'])}" for run in runs), *["Refused"] * (4 - len(runs)))

    header("Game", "The paper's preset", "`--expectation sampled`", "Times fewer")
    for name in ("cournot-oldenburg-29", "assembly"):
        game = GAMES / f"{name}.json"
        plain = int(traced(game, "--preset paper --tol 0 --max-rounds 6000", 1e-3, folder)["samples"])
        seeds = (
            accurate(game, f"--method dr --expectation sampled --seed {seed}", 1e-3)["samples"] for seed in range(5)
        )
        ours = statistics.median(seeds)
        row(name, f"{plain:,}", f"{ours:,}", f"{plain / ours:.0f}")

    header("One thread", "Two threads", "Times faster")
    game, options = GAMES / "cournot-oldenburg-29.json", "--preset paper --tol 0 --max-rounds 3000 --threads"
    one, two = (median_seconds(partial(solve, game, f"{options} {threads}"), 5) for threads in (1, 2))
    row(duration(one), duration(two), f"{one / two:.2f}")


def generated(folder: Path, arguments: str) -> Path:
    (folder / "game.json").write_text(output(SGNE, "new", *arguments.split()), encoding="utf-8")
    return folder / "game.json"


def growth(folder: Path) -> None:
    header("`sgne new`", "Variables", "`central`: iterations, time, memory", "`dr`: rounds, time, memory")
    towns = ["cournot --markets 29 --firms 5", "cournot --markets 290 --firms 5", "cournot --markets 29 --firms 50"]
    for arguments in [*towns, "assembly --scenarios 20", "assembly --scenarios 200"]:
        game, cells = generated(folder, arguments), []
        for method in ("central", "dr"):
            timer = ("time", "-f", "%M", "-o", str(folder / "memory"))
            runs = sorted((solve(game, f"--method {method}", timer) for _ in range(3)), key=lambda run: run["seconds"])
            if runs[1]["status"] != "converged":
                sys.exit(f"{arguments} with {method}: {runs[1]['status']}")
            megabytes = int((folder / "memory").read_text(encoding="utf-8")) * 1024 / 1e6
            cells.append(f"{runs[1]['rounds']:,}, {duration(runs[1]['seconds'])}, {megabytes:.0f} MB")
        row(f"`{arguments}`", f"{sum(len(player['decision']) for player in runs[1]['players']):,}", *cells)


def rebuild(_: Path) -> None:
    """Edits the cost of an example, and builds it beside an example without a game."""
    header("Profile", "A program without a game", "After editing a cost")
    example, source = ROOT / "examples/edited.rs", (ROOT / "examples/continuous_demand.rs").read_text(encoding="utf-8")

    def build(text: str, profile: str) -> Result:
        example.write_text(text, encoding="utf-8")
        began = time.perf_counter()
        subprocess.run(["cargo", "build", "-q", "--profile", profile, "--example", "edited"], cwd=ROOT, check=True)
        return {"seconds": time.perf_counter() - began}

    try:
        for profile in ("dev", "release"):
            build(source, profile)
            edits = (source.replace("0.1 * x.order", f"0.1{digit} * x.order") for digit in range(1, 4))
            edited = statistics.median(build(edit, profile)["seconds"] for edit in edits)
            empty = median_seconds(partial(build, "//! Empty.\nuse sgne as _;\nfn main() {}\n", profile), 3)
            row(profile, duration(empty), duration(edited))
    finally:
        example.unlink()


def on_ranks() -> tuple[str, list[tuple[str, ...]]]:
    """The command with MPI, and what starts it on one and on two ranks."""
    target = ROOT / "target/mpi"
    subprocess.run(
        ["cargo", "build", "-q", "--release", "--features", "mpi", "--target-dir", target], cwd=ROOT, check=True
    )
    launchers: list[tuple[str, ...]] = [("mpirun", "--allow-run-as-root", "--oversubscribe", "-n", n) for n in "12"]
    return str(target / "release/sgne"), launchers


def crowds(folder: Path) -> None:
    (program, launchers), (small, large) = on_ranks(), (case.file() for case in cases.fleets())
    timer = ("time", "-f", "%M", "-o", str(folder / "memory"))

    def measure(label: str, game: Path, options: str, launcher: tuple[str, ...] = (), repeats: int = 3) -> None:
        runs = [solve(game, options, (*timer, *launcher), program) for _ in range(repeats)]
        if runs[0]["status"] != "converged":
            sys.exit(f"{label} with {options}: {runs[0]['status']}")
        megabytes = int((folder / "memory").read_text(encoding="utf-8")) * 1024 / 1e6
        seconds = statistics.median(run["seconds"] for run in runs)
        row(label, f"`{options}`", f"{runs[0]['rounds']:,}", duration(seconds), f"{megabytes:.0f} MB")

    header("Game", "Options", "Rounds", "Time", "Memory of a process")
    plain = "--method totals --no-acceleration"
    measure("1,000 cars", small, f"{plain} --threads 1")
    for options in (f"{plain} --threads 1", f"{plain} --threads 2", "--method totals --threads 1"):
        measure("10,000 cars", large, options)
    measure("10,000 cars on two ranks", large, f"{plain} --mpi", launchers[1])
    for firms in (50, 500, 1000):
        game = generated(folder, f"cournot --markets 29 --firms {firms}")
        for method in ("dr", "totals") if firms == 50 else ("totals",):
            measure(f"{firms:,} firms", game, f"--method {method} --threads 1", repeats=1 if firms == 1000 else 3)


def mpi(_: Path) -> None:
    header("Run", "One rank", "Two ranks", "Times faster")
    game, (program, launchers) = GAMES / "cournot-oldenburg-29.json", on_ranks()
    for options in ("--preset paper --tol 0 --max-rounds 3000", "--no-acceleration --tol 0 --max-rounds 3000"):
        one, two = (median_seconds(partial(solve, game, f"{options} --mpi", start, program), 5) for start in launchers)
        row(f"`{options}`", duration(one), duration(two), f"{one / two:.2f}")


def kernels(_: Path) -> None:
    print(
        "\n" + output("cargo", "bench", "-q", "--bench", "kernels", "--", GAMES / "cournot-oldenburg-29.json"), end=""
    )


def factors(folder: Path) -> None:
    """faer's times over ours, on the KKT matrices of some trials with 1 for the barrier's diagonal."""
    names = ("14x24", "118x1", "118x24", "500x1", "2000x1", "DUAL1", "QGROW7", "1000-cars")
    known = {case.name: case for case in cases.grids() + cases.programs() + cases.fleets()}
    for name in names:
        cost, _, below, _, equal, *_ = potentials.program(json.loads(known[name].file().read_text("utf-8")))
        rows = sp.vstack([equal, below])
        lower = sp.tril(sp.bmat([[cost + sp.eye(cost.shape[0]), None], [rows, -sp.eye(rows.shape[0])]])).tocoo()
        lines = (f"{i} {j} {value}\n" for i, j, value in zip(lower.row, lower.col, lower.data, strict=True))
        (folder / name).write_text("".join(lines), encoding="utf-8")
    crate = ("--manifest-path", ROOT / "benches/factors/Cargo.toml", "--target-dir", ROOT / "target/factors")
    print(output("cargo", "run", "-q", "--release", *crate, *(folder / name for name in names)), end="")


def grids(_: Path) -> None:
    trials.grids(trials.Settings())


def programs(_: Path) -> None:
    trials.programs(trials.Settings())


def fleet(_: Path) -> None:
    trials.fleet(trials.Settings())


def stages(_: Path) -> None:
    trials.stages(trials.Settings())


def markets(_: Path) -> None:
    power.main()


def python(_: Path) -> None:
    modules = (ROOT / "sgne-python", ROOT / "sgne-power")
    output(sys.executable, "-m", "pip", "install", "--force-reinstall", "--no-deps", *modules)
    print(output(sys.executable, "-B", ROOT / "benches/from_python.py"), end="")


def uncertainty(_: Path) -> None:
    print("\n" + output("cargo", "bench", "-q", "--bench", "uncertainty"), end="")


def horizon(_: Path) -> None:
    print("\n" + output("cargo", "bench", "-q", "--bench", "horizon"), end="")


def main() -> None:
    outside = (grids, markets, python, programs, stages, fleet)
    ours = (uncertainty, horizon, peers, factors, distributed, crowds, kernels, growth, mpi, rebuild)
    tables = {table.__name__: table for table in (*outside, *ours)}
    for name in sys.argv[1:] or tables:
        if name not in tables:
            sys.exit(f"no table is called {name}; there are {', '.join(tables)}")
        with tempfile.TemporaryDirectory() as folder:
            tables[name](Path(folder))


if __name__ == "__main__":
    main()
