"""Reads a game file (see docs/files.md) into plain matrices, for the peer benchmarks."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import scipy.sparse as sp


@dataclass
class Player:
    name: str
    lower: np.ndarray
    upper: np.ndarray
    coupling: sp.csr_matrix
    local: sp.csr_matrix  # local @ x <= local_bound
    local_bound: np.ndarray
    data: dict = field(default_factory=dict)


@dataclass
class Game:
    model: str
    players: list[Player]
    bound: np.ndarray  # sum of coupling @ x <= bound
    links: list[tuple[int, int]]
    data: dict
    # Expected pseudogradient and its Jacobian; the assembly game's leave the recourse out.
    gradient: Callable[[np.ndarray], np.ndarray] = None
    jacobian: Callable[[np.ndarray], sp.spmatrix] = None

    def __post_init__(self) -> None:
        ends = np.cumsum([0] + [len(p.lower) for p in self.players])
        self.blocks = [slice(a, b) for a, b in pairwise(ends)]
        self.lower = np.concatenate([p.lower for p in self.players])
        self.upper = np.concatenate([p.upper for p in self.players])
        self.coupling = sp.hstack([p.coupling for p in self.players]).tocsr()
        self.local = sp.block_diag([p.local for p in self.players]).tocsr()
        self.local_bound = np.concatenate([p.local_bound for p in self.players])


def load(path: str) -> Game:
    with open(path, encoding="utf-8") as file:
        return build(json.load(file))


def build(spec: dict) -> Game:
    index = {p["name"]: i for i, p in enumerate(spec["players"])}
    links = [(index[a], index[b]) for a, b in spec["links"]]
    return {"cournot": _cournot, "assembly": _assembly, "quadratic": _quadratic}[spec["model"]](spec, links)


def _market_gradient(game: Game, slope: sp.spmatrix) -> tuple[Callable, sp.spmatrix]:
    """Gradient of each player's (slope @ total) . own, and its block-diagonal part."""
    own = sp.block_diag([p.coupling.T @ slope @ p.coupling for p in game.players]).tocsr()
    return lambda x: game.coupling.T @ (slope @ (game.coupling @ x)) + own @ x, own


def _cournot(spec: dict, links: list) -> Game:
    at = {m["name"]: k for k, m in enumerate(spec["markets"])}
    m, e = len(at), len(spec["roads"])
    tail = np.array([at[r["from"]] for r in spec["roads"]])
    head = np.array([at[r["to"]] for r in spec["roads"]])
    ratio = np.array([r["length"] for r in spec["roads"]], float)
    ratio /= ratio.max()
    roads = sp.csr_matrix((np.r_[np.ones(e), -np.ones(e)], (np.r_[head, tail], np.r_[range(e), range(e)])), (m, e))
    nearest: dict = {}
    for a, b, r in zip(tail, head, ratio, strict=True):
        for pair in ((a, b), (b, a)):
            nearest[pair] = min(r, nearest.get(pair, 1.0))
    rows, cols = zip(*nearest, strict=True)
    cross = spec["cross_price"] * (1 - np.array(list(nearest.values())))
    slope = (sp.eye(m) + sp.csr_matrix((cross, (rows, cols)), (m, m))).tocsr()
    players = []
    for p in spec["players"]:
        sites = p["factories"]
        capacity = np.array([f["capacity"] for f in sites], float)
        where = sp.csr_matrix(
            (np.ones(len(sites)), ([at[f["market"]] for f in sites], range(len(sites)))), (m, len(sites))
        )
        supply = sp.hstack([roads, where]).tocsr()
        n = e + len(sites)
        data = {
            "q": np.broadcast_to(np.array(p["quadratic"], float), n),
            "eta": np.r_[spec["transport_cost"] * ratio, [f["cost"] for f in sites]],
            "noise": p["price_noise"],
        }
        players.append(
            Player(
                p["name"], np.zeros(n), np.r_[np.full(e, capacity.sum()), capacity], supply, -supply, np.zeros(m), data
            )
        )
    price = np.array([k["base_price"] for k in spec["markets"]], float)
    game = Game(
        "cournot",
        players,
        np.array([k["capacity"] for k in spec["markets"]], float),
        links,
        {"slope": slope, "price": price},
    )
    q, eta = (np.concatenate([p.data[key] for p in players]) for key in ("q", "eta"))
    game.data |= {"q": q, "eta": eta}
    market, own = _market_gradient(game, slope)
    game.gradient = lambda x: 2 * q * x + eta * (1 - (1 + x) ** -2.0) - game.coupling.T @ price + market(x)
    game.jacobian = lambda x: (
        sp.diags(2 * q + 2 * eta * (1 + x) ** -3.0) + own + game.coupling.T @ slope @ game.coupling
    )
    return game


def _assembly(spec: dict, links: list) -> Game:
    at = {p["name"]: k for k, p in enumerate(spec["parts"])}

    def column(key: str) -> np.ndarray:
        return np.array([p[key] for p in spec["parts"]], float)

    players = []
    for p in spec["players"]:
        n = len(p["parts"])
        pick = sp.csr_matrix((np.ones(n), ([at[k] for k in p["parts"]], range(n))), (len(at), n))
        data = {
            "q": np.broadcast_to(np.array(p["quadratic"], float), n),
            "needs": np.array([g["needs"] for g in p["products"]], float),
            "price": np.array([g["price"] for g in p["products"]], float),
            "salvage": pick.T @ column("salvage"),
            "demand": np.array([s["quantities"] for s in p["demand"]], float),
            "probability": np.array([s["probability"] for s in p["demand"]], float),
        }
        players.append(
            Player(
                p["name"], np.zeros(n), np.array(p["max_order"], float), pick, sp.csr_matrix((0, n)), np.zeros(0), data
            )
        )
    slope, cost = sp.diags(column("price_slope")).tocsr(), column("base_cost")
    game = Game(
        "assembly", players, column("supply"), links, {"slope": slope, "cost_range": cost, "cost": cost.mean(axis=1)}
    )
    q = game.data["q"] = np.concatenate([p.data["q"] for p in players])
    market, own = _market_gradient(game, slope)
    game.gradient = lambda x: q * x + game.coupling.T @ game.data["cost"] + market(x)
    game.jacobian = lambda x: sp.diags(q) + own + game.coupling.T @ slope @ game.coupling
    return game


def _bounds(given: list, none: float) -> np.ndarray:
    return np.array([none if v is None else v for v in given], float)


def _quadratic(spec: dict, links: list) -> Game:
    m, players = len(spec["shared"]), []
    for p in spec["players"]:
        n, rows = len(p["linear"]), p.get("constraints", [])
        local = sp.csr_matrix(np.array([r["coefficients"] for r in rows], float).reshape(len(rows), n))
        coupling = sp.csr_matrix(np.array(p["coupling"], float).reshape(m, n))
        players.append(
            Player(
                p["name"],
                _bounds(p["lower"], -np.inf),
                _bounds(p["upper"], np.inf),
                coupling,
                local,
                np.array([r["at_most"] for r in rows], float),
                {"noise": p.get("noise", 0.0)},
            )
        )
    matrix = np.vstack([p["rows"] for p in spec["players"]]).astype(float)
    linear = np.concatenate([p["linear"] for p in spec["players"]]).astype(float)
    equal = np.array(["equal" in r for r in spec["shared"]], bool)
    bound = np.array([r.get("at_most", r.get("equal")) for r in spec["shared"]], float)
    game = Game("quadratic", players, bound, links, {"matrix": matrix, "linear": linear, "equal": equal})
    game.gradient = lambda x: matrix @ x + linear
    game.jacobian = lambda x: sp.csr_matrix(matrix)
    return game
