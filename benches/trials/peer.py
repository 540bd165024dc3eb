"""Minimises a matrix game's potential: `peer.py piqp|clarabel|highs GAME.json` prints the answer as JSON."""

import json
import sys
import time
from typing import Any

import numpy as np
import scipy.sparse as sp


def matrix(t: dict[str, Any]) -> Any:
    return sp.csr_matrix((t["value"], (t["row"], t["col"])), tuple(t["shape"]), dtype=float)


def program(game: dict[str, Any]) -> tuple[Any, ...]:
    """min x'Px/2 + q'x with Gx <= h, Ex = d and bounds.

    x is the profile, the priced totals, then each scenario's plan.
    """
    players, slope = game["players"], matrix(game["slope"])
    m = slope.shape[0]

    def each(key: str) -> list[Any]:
        return [matrix(p[key]) for p in players]

    def joined(key: str, none: float = 0.0) -> Any:
        return np.array([none if v is None else v for p in players for v in p[key]], float)

    def widened(rows: Any, by: int) -> Any:
        return sp.hstack([rows, sp.csr_matrix((rows.shape[0], by))])

    P = sp.block_diag([h + a.T @ slope @ a for h, a in zip(each("hessian"), each("priced"), strict=True)] + [slope])
    q, free = np.r_[joined("linear"), np.zeros(m)], np.full(m, np.inf)
    lower, upper = np.r_[joined("lower", -np.inf), -free], np.r_[joined("upper", np.inf), free]
    G, h = (
        widened(sp.vstack([sp.block_diag(each("a")), sp.hstack(each("usage"))]), m),
        np.r_[joined("b"), game["at_most"]],
    )
    E = sp.vstack(
        [
            widened(sp.vstack([sp.block_diag(each("a_eq")), sp.hstack(each("usage_eq"))]), m),
            sp.hstack(each("priced") + [-sp.eye(m)]),
        ]
    )
    d = np.r_[joined("b_eq"), game["equal"], np.zeros(m)]
    if stage := players[0].get("second_stage"):
        assert len(players) == 1
        draws = np.array(stage["scenarios"])
        count, k = len(draws), len(draws) * len(stage["cost"])

        def extended(rows: Any, ends: Any, suffix: str) -> tuple[Any, Any]:
            t, w, shift = (matrix(stage[key + suffix]) for key in ("t", "w", "shift"))
            later = sp.hstack([sp.vstack([widened(t, m)] * count), sp.kron(sp.eye(count), w)])
            return sp.vstack([widened(rows, k), later]), np.r_[
                ends, (np.array(stage["h" + suffix]) + (shift @ draws.T).T).ravel()
            ]

        (G, h), (E, d) = extended(G, h, ""), extended(E, d, "_eq")
        P, q = sp.block_diag([P, sp.csr_matrix((k, k))]), np.r_[q, np.tile(stage["cost"], count) / count]
        lower, upper = np.r_[lower, np.zeros(k)], np.r_[upper, np.full(k, np.inf)]
    return P.tocsc(), q, G.tocsc(), h, E.tocsc(), d, lower, upper


def solve(peer: str, P: Any, q: Any, G: Any, h: Any, E: Any, d: Any, lower: Any, upper: Any) -> tuple[bool, Any, float]:
    """Whether the peer claims success, its point, and its time with set-up and without modelling."""
    if peer == "piqp":
        import piqp

        solver = piqp.SparseSolver()
        solver.settings.eps_abs, solver.settings.eps_rel = 1e-9, 1e-10
        solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-9, 1e-11
        start = time.perf_counter()
        solver.setup(P, q, E, d, G, np.full(len(h), -np.inf), h, lower, upper)
        return solver.solve() == piqp.PIQP_SOLVED, solver.result.x, time.perf_counter() - start
    if peer == "clarabel":
        import clarabel

        eye, low, high = sp.eye(len(q)).tocsr(), np.isfinite(lower), np.isfinite(upper)
        A, b = sp.vstack([E, G, -eye[low], eye[high]]).tocsc(), np.r_[d, h, -lower[low], upper[high]]
        settings, cones = (
            clarabel.DefaultSettings(),
            [clarabel.ZeroConeT(len(d)), clarabel.NonnegativeConeT(len(b) - len(d))],
        )
        settings.verbose, settings.max_threads, settings.tol_gap_rel, settings.tol_feas = False, 1, 1e-10, 1e-10
        found = clarabel.DefaultSolver(sp.triu(P).tocsc(), q, A, b, cones, settings).solve()
        return str(found.status) == "Solved", np.array(found.x), found.solve_time
    from scipy.optimize import linprog

    assert not P.count_nonzero()
    start = time.perf_counter()
    found = linprog(q, G, h, E, d, np.c_[lower, upper], method="highs")
    return found.success, found.x, time.perf_counter() - start


def score(game: dict[str, Any], profile: Any) -> tuple[float, float]:
    """A profile's potential with its best second stages, and its worst violation relative to a row's terms."""
    first = {**game, "players": [{**p, "second_stage": None} for p in game["players"]]}
    P, q, G, h, E, d, lower, upper = program(first)
    x = np.r_[profile, sp.hstack([matrix(p["priced"]) for p in game["players"]]) @ np.array(profile)]
    excess = [
        (G @ x - h) / (1 + abs(G) @ abs(x)),
        abs(E @ x - d) / (1 + abs(E) @ abs(x)),
        np.maximum(lower - x, x - upper) / (1 + abs(x)),
    ]
    potential, violation = float(x @ (P @ x) / 2 + q @ x), float(np.concatenate(excess).max(initial=0))
    if game["players"][0].get("second_stage") and np.isfinite(x).all():
        P, q, G, h, E, d, lower, upper = program(game)
        lower[: len(x)] = upper[: len(x)] = x
        solved, plans, _ = solve("highs", 0 * P, q, G, h, E, d, lower, upper)
        return (potential + float(q[len(x) :] @ plans[len(x) :]), violation) if solved else (np.inf, np.inf)
    return potential, violation


if __name__ == "__main__":
    with open(sys.argv[2]) as file:
        game = json.load(file)
    parts = program(game)
    solved, x, seconds = solve(sys.argv[1], *parts)
    n = sum(len(p["linear"]) for p in game["players"])
    print(
        json.dumps(
            {
                "solved": bool(solved),
                "seconds": seconds,
                "potential": float(x @ (parts[0] @ x) / 2 + parts[1] @ x),
                "profile": x[:n].tolist(),
            }
        )
    )
