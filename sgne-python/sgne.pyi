"""Finds and certifies the equilibria of games with uncertain costs and shared resources."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas  # type: ignore[import-not-found, import-untyped, unused-ignore]
from numpy.typing import ArrayLike, NDArray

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
    "__version__",
    "check",
    "solve",
]

__version__: str

_Array: TypeAlias = NDArray[np.float64]
_Game: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
_Point: TypeAlias = Result | str | os.PathLike[str] | Mapping[str, Any] | ArrayLike

class Error(Exception): ...
class InputError(Error, ValueError): ...
class FileError(Error, OSError): ...
class ModelError(Error): ...
class OutOfMemoryError(Error, MemoryError): ...

class InfeasibleError(Error):
    conflict: list[str]
    def __init__(self, message: str, conflict: list[str]) -> None: ...

@dataclass(frozen=True, kw_only=True)
class Estimate:
    value: float
    margin: float

@dataclass(frozen=True, kw_only=True, eq=False)
class Player:
    name: str
    decision: _Array
    blocks: dict[str, _Array]
    expected_cost: Estimate | None
    gain: Estimate
    def __getitem__(self, block: str) -> _Array: ...

@dataclass(frozen=True, kw_only=True)
class Constraint:
    name: str
    usage: float
    lower: float
    upper: float
    price: float
    price_margin: float
    binding: bool

@dataclass(frozen=True, kw_only=True)
class Certificate:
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
    note: str
    rows: list[str]
    columns: list[str]
    values: _Array
    def to_pandas(self) -> pandas.DataFrame: ...

class Result:
    status: str
    method: str
    rounds: int
    samples: int
    seconds: float
    profile: _Array
    prices: _Array
    def __init__(self, handle: Any) -> None: ...
    @property
    def converged(self) -> bool: ...
    @cached_property
    def players(self) -> dict[str, Player]: ...
    @cached_property
    def totals(self) -> dict[str, _Array]: ...
    @cached_property
    def constraints(self) -> list[Constraint]: ...
    @cached_property
    def certificate(self) -> Certificate: ...
    @cached_property
    def notes(self) -> list[str]: ...
    @cached_property
    def tables(self) -> dict[str, Table]: ...
    def table(self) -> dict[str, Any]: ...
    def to_pandas(self) -> pandas.DataFrame: ...
    def to_json(self) -> str: ...
    def report(self, path: str | os.PathLike[str] | None = None) -> str: ...

def solve(
    game: _Game,
    method: Literal["dr", "totals", "fb", "central"] | None = None,
    tol: float | None = None,
    *,
    expectation: Literal["auto", "sampled"] = "auto",
    seed: int = 0,
    threads: int | None = None,
    max_rounds: int | None = None,
    time_limit: float | None = None,
    start: _Point | None = None,
    curves: bool = False,
) -> Result: ...
def check(
    game: _Game,
    solution: _Point,
    tol: float | None = None,
    *,
    expectation: Literal["auto", "sampled"] = "auto",
    seed: int = 0,
    threads: int | None = None,
) -> Result: ...
