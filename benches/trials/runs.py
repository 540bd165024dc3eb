"""Solves a case with sgne and with its peers, each run in a process of its own, and judges the answers."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import peer
from cases import ROOT, Case

SGNE = ROOT / "target/release/sgne"
# sgne's options for each of its two entrants.
METHODS = {"central": ("--method", "central"), "no method": ()}
PEERS = ("PIQP", "Clarabel")
# Those for linear programs.
LINEAR_PEERS = ("HiGHS", *PEERS)
# The most that a right answer violates a row, relative to the size of the row's terms.
VIOLATION = 1e-6
# How far a right answer's potential is from the best peer's, relative to that.
GAP = 1e-6
# The exit codes for bad input and for an infeasible game. No trial is either.
REFUSALS = (2, 3)


@dataclass(frozen=True)
class Run:
    """`status` is sgne's, `converged` or `failed` for a peer, or one of `refused`, `crashed` and `timed out`."""

    status: str
    seconds: float = math.inf
    megabytes: float = math.nan
    profile: tuple[float, ...] = ()
    message: str = ""


@dataclass(frozen=True)
class Outcome:
    """One entrant on one case: its worst answer, its median time and its largest memory."""

    status: str
    right: bool
    seconds: float
    megabytes: float
    detail: str

    @property
    def solved(self) -> bool:
        return self.right and self.status == "converged"

    @property
    def wrongly_converged(self) -> bool:
        return not self.right and self.status == "converged"

    def __str__(self) -> str:
        return "right" if self.solved else f"{self.status}, {'right' if self.right else self.detail}"


def run(entrant: str, game: Path, limit: float, timed: bool) -> Run:
    command: list[str | Path]
    if entrant in LINEAR_PEERS:
        command = [sys.executable, "-B", peer.__file__, entrant.lower(), game]
    else:
        command = [SGNE, "solve", game, "--json", *METHODS[entrant], *(["--threads", "1"] if timed else [])]
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.NamedTemporaryFile("r") as memory:
        watched = ["time", "-qf", "%M", "-o", memory.name, "timeout", "--foreground", "-s", "KILL", str(limit)]
        began = time.monotonic()
        done = subprocess.run([*watched, *command], capture_output=True, text=True, env=one_thread, check=False)
        megabytes = int(memory.read()) * 1024 / 1e6
    if done.returncode not in (0, 1) or not done.stdout:
        if time.monotonic() - began >= limit:
            return Run("timed out", message=f"no answer in {limit:g} s")
        status = "refused" if done.returncode in REFUSALS else "crashed"
        return Run(status, message=f"exit code {done.returncode}: {' '.join(done.stderr.split())[-200:]}")
    result = json.loads(done.stdout)
    if entrant in LINEAR_PEERS:
        return Run("converged" if result["solved"] else "failed", result["seconds"], megabytes, (*result["profile"],))
    profile = (math.nan if x is None else x for player in result["players"] for x in player["decision"])
    return Run(result["status"], result["seconds"], megabytes, tuple(profile))


def contest(case: Case, limit: float, repeats: int = 0, peers: Sequence[str] = PEERS) -> dict[str, Outcome]:
    """Every entrant's outcome, from interleaved runs on one thread; without `repeats`, from one run on all threads."""
    file = case.file()
    runs: dict[str, list[Run]] = {entrant: [] for entrant in (*peers, *METHODS)}
    for _turn in range(max(repeats, 1)):
        for entrant, earlier in runs.items():
            if all(past.profile for past in earlier):
                earlier.append(run(entrant, file, limit, timed=repeats > 0))

    game = json.loads(file.read_text("utf-8"))
    profiles = {past.profile for earlier in runs.values() for past in earlier if past.profile}
    scores = {profile: peer.score(game, profile) for profile in profiles}
    claims = [scores[past.profile] for name in peers for past in runs[name] if past.status == "converged"]
    potentials = [potential for potential, violation in claims if violation <= VIOLATION]
    if not potentials:
        endings = "; ".join(f"{name} {runs[name][-1].status} {runs[name][-1].message}" for name in peers)
        sys.exit(f"{case.name}: no peer has a feasible answer to judge by: {endings}")
    best = min(potentials)

    def judge(earlier: list[Run]) -> Outcome:
        seconds, megabytes = statistics.median(r.seconds for r in earlier), max(r.megabytes for r in earlier)
        outcomes = []
        for past in earlier:
            potential, violation = scores.get(past.profile, (math.nan, math.nan))
            right = violation <= VIOLATION and abs(potential - best) <= GAP * abs(best)
            detail = past.message or f"violation {violation:.1e}, potential {potential:.9g} against {best:.9g}"
            outcomes.append(Outcome(past.status, right, seconds, megabytes, detail))
        return min(outcomes, key=lambda outcome: (not outcome.wrongly_converged, outcome.right, outcome.solved))

    return {entrant: judge(earlier) for entrant, earlier in runs.items()}
