"""Finds and certifies the equilibria of games with uncertain costs and shared resources.

`solve` and `check` take a game file, or a dict with the same keys that may hold NumPy arrays and SciPy sparse matrices.
"""

import html
import json
import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas

__all__ = [
    "Certificate",
    "Constraint",
    "Error",
    "Estimate",
    "FileError",
    "InfeasibleError",
    "InputError",
    "ModelError",
    "OutOfMemoryError",
    "Player",
    "Result",
    "Table",
    "check",
    "solve",
]

# The Rust side sets this before it runs the file.
_engine: Any = globals()["_engine"]

Array = NDArray[np.float64]
Game = str | os.PathLike[str] | Mapping[str, Any]


class Error(Exception):
    """The base of all errors. A run that does not converge is no error: see `Result.status`."""


class InputError(Error, ValueError):
    """A game, a point or an option is unusable. The message has the file, the key and the cause."""


class FileError(Error, OSError):
    """A file cannot be read."""


class InfeasibleError(Error):
    """No point satisfies all constraints. `conflict` names a smallest set that cannot hold together."""

    def __init__(self, message: str, conflict: list[str]) -> None:
        super().__init__(message, conflict)
        self.conflict = conflict

    def __str__(self) -> str:
        return str(self.args[0])


class ModelError(Error):
    """A cost is not convex or not a number, or a second stage is unbounded or infeasible."""


class OutOfMemoryError(Error, MemoryError):
    """The run would not fit in memory. The message says what would need less."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A number with its 95% margin, which is 0 unless it comes from draws."""

    value: float
    margin: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Player:
    """One player's part of a result. `player["water"]` is the block of that name. A profit is a negative cost."""

    name: str
    decision: Array
    blocks: dict[str, Array]
    expected_cost: Estimate | None
    gain: Estimate

    def __getitem__(self, block: str) -> Array:
        return self.blocks[block]


@dataclass(frozen=True, kw_only=True)
class Constraint:
    """A shared constraint. Its price has the sign of cost + price * (usage - bound)."""

    name: str
    usage: float
    lower: float
    upper: float
    price: float
    price_margin: float
    binding: bool


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """The evidence on whether the point is the variational equilibrium. What is unknown or infinite is None."""

    verdict: str
    tolerance: float
    distance: float | None
    sampling_error: float | None
    violation: float | None
    most_violated: str | None
    kkt_residual: float | None
    largest_gain: Estimate
    disagreement: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """Numbers that the model adds in its own terms."""

    note: str
    rows: list[str]
    columns: list[str]
    values: Array

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.values, index=self.rows, columns=self.columns)


class Result:
    """A point of a game with its certificate; look at `status` first. A notebook shows it as the report."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self.status, self.method, self.rounds, self.samples, self.seconds = handle.run()
        self.profile, self.prices = handle.arrays()

    status: str
    method: str
    rounds: int
    samples: int
    seconds: float
    profile: Array
    prices: Array

    @property
    def converged(self) -> bool:
        """Whether the point is within the tolerance of a variational equilibrium."""
        return self.status == "converged"

    @cached_property
    def players(self) -> dict[str, Player]:
        """By name, in the game's order."""
        return {player["name"]: _player(player) for player in self._written["players"]}

    @cached_property
    def totals(self) -> dict[str, Array]:
        """Each quantity, summed over the players."""
        return {name: values.reshape(shape, order="F") for name, shape, values in self._handle.totals()}

    @cached_property
    def constraints(self) -> list[Constraint]:
        """The shared constraints, in the order of `prices`."""
        unknown: dict[str, Any] = {
            "usage": math.nan,
            "lower": -math.inf,
            "upper": math.inf,
            "price": math.nan,
            "price_margin": math.inf,
        }
        return [Constraint(**(unknown | _known(constraint))) for constraint in self._written["constraints"]]

    @cached_property
    def certificate(self) -> Certificate:
        written = self._written["certificate"]
        return Certificate(**(written | {"largest_gain": _estimate(written["largest_gain"])}))

    @cached_property
    def notes(self) -> list[str]:
        """Why a run changed its method or stopped short, or evidence that the game is not monotone."""
        return list(self._written["notes"])

    @cached_property
    def tables(self) -> dict[str, Table]:
        """The model's own tables, by name."""
        return {table["name"]: _table(table) for table in self._written.get("tables", [])}

    def table(self) -> dict[str, Any]:
        """Decisions and prices, one number a row, as columns for `pandas.DataFrame`. They are those of `--csv`."""
        return {name: column.copy() for name, column in self._columns.items()}

    def to_pandas(self) -> "pandas.DataFrame":
        """`table()` as a data frame."""
        import pandas

        return pandas.DataFrame(self._columns)

    def to_json(self) -> str:
        """The text of a result file."""
        return self._json

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """The report as one page of HTML, which is also written to `path` if that is given."""
        if path is not None:
            Path(path).write_text(self._html, encoding="utf-8")
        return self._html

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<Result: {self.status}, method {self.method}, {self.rounds} rounds, {self.profile.size} decisions>"

    def _repr_html_(self) -> str:
        # The frame keeps the page's style out of the notebook's.
        style = "width: 100%; height: 640px; border: 1px solid #dde2e7; resize: vertical"
        return (
            f'<iframe sandbox title="Equilibrium report" style="{style}" srcdoc="{html.escape(self._html)}"></iframe>'
        )

    def __getstate__(self) -> dict[str, Any]:
        # The handle stays in this process, so all that it knows is taken from it now.
        parts = {name: getattr(self, name) for name in ("totals", "_json", "_html", "_text", "_columns")}
        return vars(self) | parts | {"_handle": None}

    @cached_property
    def _json(self) -> str:
        return str(self._handle.json())

    @cached_property
    def _written(self) -> Any:
        return json.loads(self._json)

    @cached_property
    def _html(self) -> str:
        return str(self._handle.html())

    @cached_property
    def _text(self) -> str:
        return str(self._handle.text())

    @cached_property
    def _columns(self) -> dict[str, Any]:
        return dict(self._handle.columns())


Point = Result | str | os.PathLike[str] | Mapping[str, Any] | ArrayLike


def solve(
    game: Game,
    method: Literal["dr", "totals", "fb", "central"] | None = None,
    tol: float | None = None,
    *,
    expectation: Literal["auto", "sampled"] = "auto",
    seed: int = 0,
    threads: int | None = None,
    max_rounds: int | None = None,
    time_limit: float | None = None,
    start: Point | None = None,
    curves: bool = False,
) -> Result:
    """Finds the variational equilibrium of a game: a path, or a dict with the keys of a game file.

    With no `method`, `dr` begins and hands over to `central` if it must. `tol` is the wanted |x - x*| / |x*|: by
    default 1e-6, or 1e-2 if an expectation is sampled. `start` is a point as `check` takes it. With `curves` the report
    shows the convergence, for which the central method first finds a reference. Other threads run meanwhile, and Ctrl-C
    stops the run.
    """
    options = _options(method, tol, expectation, seed, threads, max_rounds, time_limit, curves)
    return Result(_engine.run(_game(game), None if start is None else _point(start), False, options))


def check(
    game: Game,
    solution: Point,
    tol: float | None = None,
    *,
    expectation: Literal["auto", "sampled"] = "auto",
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """Certifies anyone's point. The status is `converged` if it is the variational equilibrium, and else `rejected`.

    The point is a `Result`, a solution file or its dict, a dict of decisions by player, or an array of all decisions.
    """
    options = _options(None, tol, expectation, seed, threads, None, None, False)
    return Result(_engine.run(_game(game), _point(solution), True, options))


def _options(
    method: Any, tol: Any, expectation: Any, seed: Any, threads: Any, max_rounds: Any, time_limit: Any, curves: Any
) -> dict[str, Any]:
    counts = {"seed": seed, "threads": threads, "max_rounds": max_rounds}
    amounts = {"tol": tol, "time_limit": time_limit}
    for name, count in counts.items():
        if (count is not None or name == "seed") and not (
            isinstance(count, numbers.Integral) and 0 <= int(count) < 2**64
        ):
            raise InputError(f"{name}: expected a whole number of at least 0, found {count!r}")
    for name, amount in amounts.items():
        if amount is not None and not isinstance(amount, numbers.Real):
            raise InputError(f"{name}: expected a number, found {amount!r}")
    words = {"method": None if method is None else str(method), "expectation": str(expectation)}
    return counts | amounts | words | {"curves": bool(curves)}


def _game(game: Game) -> Any:
    if isinstance(game, Mapping):
        return dict(game)
    if isinstance(game, str | os.PathLike):
        return os.fsdecode(game)
    raise InputError(f"game: expected a path or a dict, found a {type(game).__name__}")


def _point(point: Point) -> Any:
    if isinstance(point, Result):
        players = [{"name": name, "decision": player.decision} for name, player in point.players.items()]
        return {"players": players, "prices": point.prices}
    if isinstance(point, str | os.PathLike):
        return os.fsdecode(point)
    if isinstance(point, Mapping) and "players" in point:
        return dict(point)
    try:
        if isinstance(point, Mapping):
            return {"players": [{"name": name, "decision": np.ravel(own, "F")} for name, own in point.items()]}
        # A matrix would have to be guessed at: by player, or column after column?
        profile = np.atleast_1d(np.asarray(point, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"solution: {error}") from None
    if profile.ndim != 1:
        raise InputError(f"solution: expected all decisions in one list, found an array of shape {profile.shape}")
    return profile


def _known(written: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in written.items() if value is not None}


def _estimate(written: dict[str, Any]) -> Estimate:
    return Estimate(**({"value": math.nan, "margin": math.nan} | _known(written)))


def _player(written: dict[str, Any]) -> Player:
    decision, blocks, start = np.array(written["decision"], dtype=np.float64), {}, 0
    for block in written["blocks"]:
        end = start + math.prod(block["shape"])
        blocks[block["name"]], start = decision[start:end].reshape(block["shape"], order="F"), end
    cost = written["expected_cost"] and _estimate(written["expected_cost"])
    return Player(
        name=written["name"], decision=decision, blocks=blocks, expected_cost=cost, gain=_estimate(written["gain"])
    )


def _table(written: dict[str, Any]) -> Table:
    rows, columns = written["rows"], written["columns"]
    values = np.array(written["values"], dtype=np.float64).reshape(len(rows), len(columns))
    return Table(note=written["note"], rows=rows, columns=columns, values=values)
