"""Trials on public data. `check` judges sgne's answers, and the other modes print tables of times (see README.md)."""

import argparse
import statistics
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import cases
from cases import Case
from runs import LINEAR_PEERS, METHODS, PEERS, SGNE, Outcome, contest, run
from tables import duration, header, row

# Of the 53 programs, 51 must be right.
MISSES = 2
# With no method named, a run may take this many seconds plus this many times the central method's time.
GRACE, FACTOR = 1.0, 3.0
SLOWEST = 5

Outcomes = dict[str, Outcome]


@dataclass(frozen=True)
class Settings:
    timeout: float = 60.0
    repeats: int = 3
    only: tuple[str, ...] = ()

    def chosen(self, found: list[Case]) -> list[Case]:
        return [case for case in found if not self.only or case.name in self.only]


def check(settings: Settings) -> None:
    grids, programs = settings.chosen(cases.grids()), settings.chosen(cases.programs())
    stages = settings.chosen(cases.stages())
    results: dict[Case, Outcomes] = {}
    header("Game", *METHODS)
    for case in grids + programs + stages:
        results[case] = contest(case, settings.timeout, peers=["HiGHS"] if case in stages else PEERS)
        row(case.name, *(results[case][method] for method in METHODS))

    print()
    failures = []
    for method in METHODS:
        ours = {case: outcomes[method] for case, outcomes in results.items()}
        unsolved = [case for case in grids if not ours[case].solved]
        missed = [case for case in programs if not ours[case].right]
        print(
            f"{method}: {len(grids) - len(unsolved)} of {len(grids)} grids are right and converged, "
            f"and {len(programs) - len(missed)} of {len(programs)} programs are right"
        )
        faults = {
            "grids that are not both right and converged": unsolved,
            "two-stage programs that are not": [case for case in stages if not ours[case].solved],
            f"more than {MISSES} programs are not right": missed if len(missed) > MISSES else [],
            "converged but wrong": [case for case in ours if ours[case].wrongly_converged],
            "refused": [case for case in ours if ours[case].status == "refused"],
            "crashed": [case for case in ours if ours[case].status == "crashed"],
        }
        failures += [f"{method}: {what}: {', '.join(c.name for c in found)}" for what, found in faults.items() if found]
    if failures:
        sys.exit("\n".join(failures))


def timing(outcome: Outcome) -> str:
    """The time of a right answer, and else what went wrong."""
    if outcome.right:
        return duration(outcome.seconds) + ("" if outcome.solved else f" ({outcome.status})")
    return "wrong" if outcome.wrongly_converged else outcome.status


def ratio(outcomes: Outcomes, peer: str) -> float | None:
    """The central method's time over the peer's, if both are right."""
    ours, theirs = outcomes["central"], outcomes[peer]
    return ours.seconds / theirs.seconds if ours.right and theirs.right else None


def shown(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"


def mean_ratio(results: Iterable[Outcomes], peer: str) -> str:
    ratios = [value for outcomes in results if (value := ratio(outcomes, peer)) is not None]
    return f"{statistics.geometric_mean(ratios):.2f} over {len(ratios)}" if ratios else "none"


def grids(settings: Settings) -> None:
    header("Buses x hours", *PEERS, "`central`", *(f"Over {peer}" for peer in PEERS), "No method")
    results = []
    for case in settings.chosen(cases.grids()):
        results.append(outcomes := contest(case, settings.timeout, settings.repeats))
        times = (timing(outcomes[entrant]) for entrant in (*PEERS, "central"))
        row(case.name, *times, *(shown(ratio(outcomes, peer)) for peer in PEERS), timing(outcomes["no method"]))
    row("Geometric mean", *[""] * (len(PEERS) + 1), *(mean_ratio(results, peer) for peer in PEERS), "")


def programs(settings: Settings) -> None:
    chosen = settings.chosen(cases.programs())
    results = {case.name: contest(case, settings.timeout, settings.repeats) for case in chosen}
    tallies: dict[str, Callable[[Outcome], bool]] = {
        "Right": lambda outcome: outcome.right,
        "Wrongly converged": lambda outcome: outcome.wrongly_converged,
        "Refused": lambda outcome: outcome.status == "refused",
        "Crashed or timed out": lambda outcome: outcome.status in ("crashed", "timed out"),
    }
    header(f"Of {len(results)} programs", *PEERS, "`central`", "No method")
    for title, counts in tallies.items():
        row(title, *(sum(counts(outcomes[name]) for outcomes in results.values()) for name in (*PEERS, *METHODS)))

    header("Peer", "`central`'s time over the peer's where both are right: geometric mean", "The slowest")
    for peer in PEERS:
        ratios = [(value, name) for name, outcomes in results.items() if (value := ratio(outcomes, peer)) is not None]
        slowest = ", ".join(f"{name} {value:.2f}" for value, name in sorted(ratios, reverse=True)[:SLOWEST])
        row(peer, mean_ratio(results.values(), peer), slowest)

    def excess(name: str) -> float:
        return results[name]["no method"].seconds - (GRACE + FACTOR * results[name]["central"].seconds)

    header("The worst with no method", "Its time", "`central`", f"Excess over {GRACE:g} s + {FACTOR:g} x `central`")
    if answered := [name for name in results if results[name]["central"].right]:
        worst = max(answered, key=excess)
        row(worst, timing(results[worst]["no method"]), timing(results[worst]["central"]), f"{excess(worst):+.3f} s")


def stages(settings: Settings) -> None:
    header("Program", *LINEAR_PEERS, "`central`", "Over the fastest", "No method")
    for case in settings.chosen(cases.stages()):
        outcomes = contest(case, settings.timeout, settings.repeats, LINEAR_PEERS)
        worst = max(filter(None, (ratio(outcomes, peer) for peer in LINEAR_PEERS)), default=None)
        times = (timing(outcomes[entrant]) for entrant in (*LINEAR_PEERS, "central"))
        row(case.name, *times, shown(worst), timing(outcomes["no method"]))
    if settings.only:
        return

    header("ssn's scenarios", "Status", "Time", "Memory", "Times the first's time", "Times its memory")
    sizes = {size: cases.two_stage("ssn", size).file() for size in (100, 1000)}
    turns = [
        [run("central", file, 20 * settings.timeout, timed=True) for file in sizes.values()]
        for _ in range(settings.repeats)
    ]
    medians = [sorted(runs, key=lambda past: past.seconds)[len(runs) // 2] for runs in zip(*turns, strict=True)]
    for size, past in zip(sizes, medians, strict=True):
        growth = (past.seconds / medians[0].seconds, past.megabytes / medians[0].megabytes)
        row(f"{size:,}", past.status, duration(past.seconds), f"{past.megabytes:.0f} MB", *(f"{g:.1f}" for g in growth))


def fleet(settings: Settings) -> None:
    def with_memory(outcome: Outcome) -> str:
        return timing(outcome) + (f", {outcome.megabytes:.0f} MB" if outcome.right else "")

    header("Cars", "PIQP, with Python's memory", "`central`", "Over PIQP", "No method")
    for case in settings.chosen(cases.fleets()):
        outcomes = contest(case, settings.timeout, settings.repeats, peers=["PIQP"])
        theirs, ours, unnamed = (with_memory(outcomes[entrant]) for entrant in ("PIQP", *METHODS))
        row(f"{case.size:,}", theirs, ours, shown(ratio(outcomes, "PIQP")), unnamed)


def main() -> None:
    modes = {
        "check": (check, [cases.grids, cases.programs, cases.stages]),
        "grids": (grids, [cases.grids]),
        "programs": (programs, [cases.programs]),
        "stages": (stages, [cases.stages]),
        "fleet": (fleet, [cases.fleets]),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=modes)
    parser.add_argument("--timeout", type=float, default=Settings.timeout, help="seconds for one solve")
    parser.add_argument("--repeats", type=int, default=Settings.repeats, help="runs behind a median")
    parser.add_argument("--only", nargs="+", default=[], metavar="CASE", help="such as 14x24, HS21 or 1000-cars")
    arguments = parser.parse_args()
    mode, families = modes[arguments.mode]
    if unknown := set(arguments.only) - {case.name for family in families for case in family()}:
        parser.error(f"{arguments.mode} has no case {', '.join(sorted(unknown))}")
    if arguments.timeout <= 0 or arguments.repeats <= 0:
        parser.error("--timeout and --repeats must be positive")
    if not SGNE.exists():
        parser.error(f"{SGNE} is missing; run `cargo build --release`")
    mode(Settings(arguments.timeout, arguments.repeats, tuple(arguments.only)))


if __name__ == "__main__":
    main()
