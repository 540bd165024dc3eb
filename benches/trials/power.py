"""Judges sgne-power on the public grids as they are published, against Clarabel on the potential of the same market.

The peer's market is that of `matrix_games.grid`, with taps, phase shifts, negative loads, wind and risk added.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import matrix_games
import peer
from cases import ROOT, data
from matrix_games import Json, triplets
from tables import duration, header, row

POWER = ROOT / "target/release/sgne-power"
BUSES = (14, 30, 57, 73, 118, 300, 500, 1354, 2000)
FIRMS, HOURS, SCENARIOS = 5, 24, 20
# In $/MWh. The rest of the demand is what both sides take by default.
PENALTY = 90.0
# How far the firms' sales may be from the peer's, relatively. Unlike their outputs, these are unique.
GAP = 1e-5


def grid(buses: int) -> Path:
    return data(f"grids/case{buses}.m")


def day(case: Path) -> Json:
    """A day on the 118-bus grid with ramps. Each firm has two wind farms, and all but the first mind risk."""
    random, hour = np.random.default_rng(0), np.arange(1, HOURS + 1)

    def farm(bus: int) -> Json:
        weather = np.cumsum(random.normal(0, 0.3, (SCENARIOS, HOURS)), axis=1) + random.normal(0, 0.7, (SCENARIOS, 1))
        return {"bus": bus, "capacity": 150, "availability": (1 / (1 + np.exp(-weather))).tolist()}

    players = [
        {"name": f"firm-{i + 1}", "wind": [farm(5 + 11 * i), farm(60 + 11 * i)], "risk": {"cvar": 0.8, "mixed": i / 4}}
        for i in range(FIRMS)
    ]
    demand = {"profile": (0.8 - 0.2 * np.cos(2 * np.pi * hour / 24)).tolist()}
    keys = {"grid": str(case), "demand": demand, "ramp": 0.1, "penalty": PENALTY, "players": players}
    return {"version": 1, "model": "power", **keys}


def simple_market(tables: dict[str, Any], hours: int) -> Json:
    """One firm that owns all these generators, and the operator."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.m")
        lines = {name: ";".join(" ".join(map(repr, cells)) for cells in rows.tolist()) for name, rows in tables.items()}
        path.write_text("\n".join(f"mpc.{name} = [{text}];" for name, text in lines.items()))
        return matrix_games.grid(path, hours, firms=1)


def with_wind(firm: Json, plants: int, player: Json) -> Json:
    """Frees the farms from ramps, and adds their shortfalls, the value at risk, and each scenario's excess over it."""
    n, farms, mixed = len(firm["linear"]), len(player["wind"]), player["risk"]["mixed"]
    ramps = np.reshape(firm["b"], (-1, plants))
    ramps[:, -farms:] = max(farm["capacity"] for farm in player["wind"])
    available = np.stack([farm["capacity"] * np.array(farm["availability"]) for farm in player["wind"]], axis=2).ravel()
    sold = sp.kron(sp.eye(HOURS), sp.eye(farms, plants, plants - farms))
    sold = sp.vstack([sp.hstack([sold, sp.csr_matrix((HOURS * farms, n - HOURS * plants))])] * SCENARIOS)
    losses, ones = sp.kron(sp.eye(SCENARIOS), np.full((1, HOURS * farms), PENALTY)), np.ones((SCENARIOS, 1))
    short, more = len(available), len(available) + 1 + SCENARIOS
    rows = [[peer.matrix(firm["a"]), None, None, None], [sold, -sp.eye(short), None, None]]
    rows.append([None, losses, -ones, -sp.eye(SCENARIOS)])
    excess = mixed / SCENARIOS / (1 - player["risk"]["cvar"])
    costs = np.r_[np.full(short, (1 - mixed) * PENALTY / SCENARIOS), mixed, np.full(SCENARIOS, excess)]
    wide = {
        key: firm[key] | {"shape": (firm[key]["shape"][0], n + more)} for key in ("priced", "usage", "usage_eq", "a_eq")
    }
    return (
        firm
        | wide
        | {
            "hessian": firm["hessian"] | {"shape": (n + more, n + more)},
            "linear": np.r_[firm["linear"], costs],
            "lower": firm["lower"] + [0.0] * more,
            "upper": firm["upper"] + [None] * more,
            "a": triplets(sp.bmat(rows)),
            "b": np.r_[ramps.ravel(), available, np.zeros(SCENARIOS)],
        }
    )


def peer_sales(case: Path, players: list[Json]) -> tuple[Any, float]:
    """All firms' sales and the time for them: over a day if there are players, and else in one hour."""
    text, hours = re.sub(r"%.*", "", case.read_text()), HOURS if players else 1

    def table(name: str) -> Any:
        body = text.split(f"mpc.{name} = [")[1].split("]")[0]
        return np.array([cells.split() for cells in body.split(";") if cells.strip()], float)

    def free_plants(buses: Any, capacities: Any) -> Any:
        plants = np.zeros((len(buses), 17))
        plants[:, 0], plants[:, 7], plants[:, 8] = buses, 1, capacities
        return plants

    bus, branch, plants = table("bus"), table("branch"), np.c_[table("gen")[:, :10], table("gencost")]
    plants, branch = plants[(plants[:, 7] > 0) & (plants[:, 8] > 0)], branch[branch[:, 10] > 0]
    branch[:, 3] *= np.where(branch[:, 8] == 0, 1, branch[:, 8])
    bus[:, 2] += bus[:, 4]
    owned = [plants[firm::FIRMS] for firm in range(min(FIRMS, len(plants)))]
    for firm, player in enumerate(players):
        farms = player["wind"]
        owned[firm] = np.r_[owned[firm], free_plants([f["bus"] for f in farms], [f["capacity"] for f in farms])]
    if (negative := bus[bus[:, 2] < 0]).size:
        owned.append(free_plants(negative[:, 0], -negative[:, 2]))
    # The simple market's first hour has this part of the load.
    bus[:, 2] /= 1 if players else 0.8 - 0.2 * np.cos(2 * np.pi / 24)

    markets = [{"bus": bus, "gen": own[:, :10], "gencost": own[:, 10:], "branch": branch} for own in owned]
    games = [simple_market(market, hours) for market in markets]
    firms, operator = [game["players"][0] for game in games], games[0]["players"][1]
    if negative.size:
        firms[-1]["lower"][: len(negative)] = firms[-1]["upper"][: len(negative)]
    for firm, player in enumerate(players):
        firms[firm] = with_wind(firms[firm], len(owned[firm]), player)
    shifted, leaving = -100 / branch[:, 3] * np.radians(branch[:, 9]), np.zeros(int(bus[:, 0].max()) + 1)
    np.add.at(leaving, branch[:, 0].astype(int), shifted)
    np.add.at(leaving, branch[:, 1].astype(int), -shifted)
    operator["b"] = np.array(operator["b"]) - np.r_[np.tile(shifted, hours), -np.tile(shifted, hours)]
    game = games[0] | {"players": [*firms, operator], "equal": np.tile(leaving[bus[:, 0].astype(int)], hours)}

    solved, x, seconds = peer.solve("clarabel", *peer.program(game))
    if not solved:
        sys.exit(f"{case.name}: Clarabel has no answer to judge by")
    decisions = np.split(x, np.cumsum([len(firm["linear"]) for firm in firms]))
    return np.concatenate([peer.matrix(f["priced"]) @ own for f, own in zip(firms, decisions, strict=False)]), seconds


def our_sales(game: Path) -> tuple[Any, Json]:
    done = subprocess.run(
        [POWER, "solve", game, "--json", "--threads", "1"], capture_output=True, text=True, check=False
    )
    if not done.stdout:
        sys.exit(done.stderr)
    result = json.loads(done.stdout)
    sales = [player["decision"][np.prod(player["blocks"][0]["shape"]) :] for player in result["players"][:-1]]
    return np.concatenate(sales), result


def main() -> None:
    header("Market", "Status", "Time", "Clarabel", "Distance of the sales", "Congested lines")
    failures = []
    with tempfile.TemporaryDirectory() as folder:
        windy, path = day(grid(118)), Path(folder, "day.json")
        path.write_text(json.dumps(windy))
        markets: list[tuple[str, Path, Path, list[Json]]]
        markets = [(f"{buses:,} buses", grid(buses), grid(buses), []) for buses in BUSES]
        markets.append((f"118 buses, {HOURS} hours, {SCENARIOS} scenarios", path, grid(118), windy["players"]))
        for name, game, case, players in markets:
            (ours, result), (theirs, seconds) = our_sales(game), peer_sales(case, players)
            gap = float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
            congested = next(len(table["rows"]) for table in result["tables"] if table["name"] == "congested_lines")
            row(name, result["status"], duration(result["seconds"]), duration(seconds), f"{gap:.0e}", congested)
            if not (result["status"] == "converged" and gap <= GAP):
                failures.append(name)
    if failures:
        sys.exit(f"not both right and converged: {'; '.join(failures)}")


if __name__ == "__main__":
    main()
