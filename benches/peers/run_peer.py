"""Times a public solver on a game file and checks its answer against the file's solution.

    pip install nashopt qpsolvers cvxpy clarabel daqp
    python run_peer.py {cvxpy|nashopt:METHOD|nashopt-lq:METHOD|daqp} GAME.json

Prints one JSON line. `seconds` covers building the model and solving it, not imports or reading the file.
"""

import json
import sys
import time

import numpy as np

import games


def with_cvxpy(game: games.Game, _: str) -> tuple[np.ndarray, float]:
    """Minimises the game's potential with Clarabel; both case studies have one."""
    import cvxpy as cp
    import scipy.sparse as sp

    x, slope = cp.Variable(len(game.lower)), game.data["slope"]
    own, total = cp.Variable(len(game.players) * len(game.bound)), cp.Variable(len(game.bound))

    def form(v: cp.Variable, m: sp.spmatrix) -> cp.Expression:
        return cp.quad_form(v, m, assume_PSD=True) / 2

    cost = form(total, slope) + form(own, sp.block_diag([slope] * len(game.players), "csc"))
    rules = [
        x >= game.lower,
        x <= game.upper,
        total <= game.bound,
        total == game.coupling @ x,
        own == sp.block_diag([p.coupling for p in game.players], "csr") @ x,
    ]
    if game.model == "cournot":
        cost += game.data["q"] @ cp.square(x) + game.data["eta"] @ (x + cp.inv_pos(1 + x)) - game.data["price"] @ total
        rules.append(own >= 0)
    else:
        cost += game.data["q"] @ cp.square(x) / 2 + game.data["cost"] @ total
        for player, block in zip(game.players, game.blocks, strict=True):
            d = player.data
            made = cp.Variable(d["demand"].shape)
            left = cp.outer(np.ones(len(d["demand"])), x[block]) - made @ d["needs"]
            cost -= d["probability"] @ (made @ d["price"] + left @ d["salvage"])
            rules += [made >= 0, made <= d["demand"], left >= 0]
    problem = cp.Problem(cp.Minimize(cost), rules)
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return x.value, problem.solver_stats.solve_time


def with_nashopt(game: games.Game, method: str) -> tuple[np.ndarray, None]:
    """The Cournot game's expected costs, differentiated by JAX."""
    import jax
    import jax.numpy as jnp
    from nashopt import GNEP

    coupling, slope, local = game.coupling.toarray(), game.data["slope"].toarray(), game.local.toarray()

    def cost(player: games.Player, block: slice):
        own, d = player.coupling.toarray(), player.data
        return jax.jit(
            lambda x: (
                d["q"] @ x[block] ** 2
                + d["eta"] @ (x[block] - 1 + 1 / (1 + x[block]))
                - (game.data["price"] - slope @ (coupling @ x)) @ (own @ x[block])
            )
        )

    rows, bound = jnp.array(np.vstack([coupling, local])), np.r_[game.bound, game.local_bound]
    problem = GNEP(
        [len(p.lower) for p in game.players],
        f=[cost(p, b) for p, b in zip(game.players, game.blocks, strict=True)],
        g=jax.jit(lambda x: rows @ x - bound),
        ng=len(bound),
        lb=game.lower,
        ub=game.upper,
        variational=True,
    )
    options = {"tol": 1e-7, "max_iter": 200_000} if method in ("golden_ratio", "op_extrapolation") else None
    return np.asarray(
        problem.solve(np.zeros(len(game.lower)), solver=method or None, verbose=0, solver_opts=options).x
    ), None


def with_nashopt_lq(game: games.Game, method: str) -> tuple[np.ndarray, None]:
    from nashopt import GNEP_LQ

    matrix, equal, coupling = game.data["matrix"], game.data["equal"], game.coupling.toarray()
    hessians = []
    for block in game.blocks:
        q = np.zeros_like(matrix)
        q[block], q[:, block] = matrix[block], matrix[block].T
        hessians.append(q)
    fixed = {"Aeq": coupling[equal], "beq": game.bound[equal]} if equal.any() else {}
    problem = GNEP_LQ(
        [len(p.lower) for p in game.players],
        hessians,
        [game.data["linear"]] * len(hessians),
        lb=game.lower,
        ub=game.upper,
        A=np.vstack([coupling[~equal], game.local.toarray()]),
        b=np.r_[game.bound[~equal], game.local_bound],
        variational=True,
        solver=method,
        **fixed,
    )
    return problem.solve().x, None


def with_daqp(game: games.Game, _: str) -> tuple[np.ndarray, float]:
    """DAQP's solver for affine variational inequalities, written in C."""
    import daqp

    rows = np.vstack([game.coupling.toarray(), game.local.toarray()])
    equal = np.r_[game.data["equal"], np.zeros(len(game.local_bound), bool)]
    bound = np.r_[game.bound, game.local_bound]
    upper, lower = (
        np.r_[np.minimum(game.upper, 1e30), bound],
        np.r_[np.maximum(game.lower, -1e30), np.where(equal, bound, -1e30)],
    )
    sense = np.r_[np.zeros(len(game.lower)), 5 * equal].astype(np.int32)
    start = time.perf_counter()
    x = daqp.solve(game.data["matrix"], game.data["linear"], rows, upper, lower, sense, is_avi=True)[0]
    return x, time.perf_counter() - start


def main() -> None:
    peer, _, method = sys.argv[1].partition(":")
    __import__(peer.removesuffix("-lq"))
    game = games.load(sys.argv[2])
    start = time.perf_counter()
    x, inner = {"cvxpy": with_cvxpy, "nashopt": with_nashopt, "nashopt-lq": with_nashopt_lq, "daqp": with_daqp}[peer](
        game, method
    )
    seconds = time.perf_counter() - start
    with open(sys.argv[2].removesuffix(".json") + ".solution.json", encoding="utf-8") as file:
        want = np.concatenate([p["decision"] for p in json.load(file)["players"]])
    print(
        json.dumps(
            {
                "peer": sys.argv[1],
                "seconds": seconds,
                "solver_seconds": inner,
                "error": float(np.linalg.norm(x - want) / np.linalg.norm(want)),
            }
        )
    )


if __name__ == "__main__":
    main()
