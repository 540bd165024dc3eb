"""The games of the trials, made from the public data in $SGNE_DATA/trials/data and kept under target/."""

import hashlib
import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import matrix_games

ROOT = Path(__file__).resolve().parents[2]
# As buses and hours.
GRIDS = ((14, 1), (14, 24), (30, 24), (57, 4), (73, 4), (118, 1), (118, 24), (300, 1), (500, 1), (1354, 1), (2000, 1))
PROGRAMS = 53
CARS = (1_000, 10_000)
TWO_STAGE = ("lands", "gbd", "ssn", "storm")


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    source: Path | None
    size: int = 1

    def file(self) -> Path:
        """The game file. Its name has a digest of the generator and the data, so a stale one is never used."""
        inputs = [Path(matrix_games.__file__), *([self.source] if self.source else [])]
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
        path = ROOT / "target/trials" / f"{self.name}.{digest[:8]}.json"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(matrix_games.KINDS[self.kind](self.source or Path(), self.size)), "utf-8")
            draft.replace(path)
        return path


def data(name: str) -> Path:
    path = Path(os.environ.get("SGNE_DATA", ROOT.parent / "shared")).resolve() / "trials/data" / name
    if not path.exists():
        sys.exit(f"{path} is missing; SGNE_DATA names the folder that holds trials/data")
    return path


def grids() -> list[Case]:
    return [Case(f"{buses}x{hours}", "grid", data(f"grids/case{buses}.m"), hours) for buses, hours in GRIDS]


def programs() -> list[Case]:
    paths = sorted(data("qp").glob("*.mat"))
    if len(paths) != PROGRAMS:
        sys.exit(f"{data('qp')} has {len(paths)} programs, and the trials need {PROGRAMS}")
    return [Case(path.stem, "qp", path) for path in paths]


def two_stage(name: str, scenarios: int) -> Case:
    return Case(f"{name}-{scenarios}", "smps", data(f"two-stage/{name}.cor"), scenarios)


def stages() -> list[Case]:
    return [two_stage(name, 100) for name in TWO_STAGE]


def fleets() -> list[Case]:
    return [Case(f"{cars}-cars", "fleet", None, cars) for cars in CARS]
