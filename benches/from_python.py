"""Times the 118-bus day from Python and from the command. Both modules must be installed."""

import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import sgne
import sgne_power

import cases
import peer
import power
from runs import SGNE
from tables import duration, header, row

REPEATS = 31


def with_arrays(value: Any) -> Any:
    """A game file as a Python program would hold it."""
    if isinstance(value, dict):
        return peer.matrix(value) if "shape" in value else {key: with_arrays(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [with_arrays(item) for item in value]
    return np.array(value) if isinstance(value, list) and None not in value else value


def seconds(module: Any, game: Any) -> float:
    began = time.perf_counter()
    if not module.solve(game, threads=1).converged:
        raise SystemExit("the run did not converge")
    return time.perf_counter() - began


def compare(name: str, command: Path, module: Any, path: Path) -> None:
    game, line = with_arrays(json.loads(path.read_text())), [str(command), "solve", str(path), "--json", "--threads=1"]
    turns = []
    for _ in range(REPEATS):
        rust = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)["seconds"]
        turns.append([rust, seconds(module, path), seconds(module, game)])
    ratios = [statistics.median(turn[column] / turn[0] for turn in turns) for column in (1, 2)]
    row(name, duration(statistics.median(turn[0] for turn in turns)), *(f"{ratio:.2f}" for ratio in ratios))


def main() -> None:
    header("118 buses, 24 hours", "Rust, without reading", "Python from the file, over that", "From a dict of arrays")
    compare("As a `matrix` game", SGNE, sgne, cases.Case("118x24", "grid", power.grid(118), 24).file())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.json")
        path.write_text(json.dumps(power.day(power.grid(118))))
        compare("With wind and risk", power.POWER, sgne_power, path)


if __name__ == "__main__":
    main()
