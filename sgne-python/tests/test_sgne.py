"""The installed package, as a user calls it."""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
import sgne

ROOT = Path(__file__).resolve().parents[2]
GAMES = ROOT / "games"


def answer(name):
    solution = json.loads((GAMES / f"{name}.solution.json").read_text())
    return np.concatenate([player["decision"] for player in solution["players"]]), solution["prices"]


def sellers(limit=10.0):
    """The README's game: the sellers take 6 and 4, at a price of 2."""
    one = sp.eye(1)
    players = [
        {"name": name, "linear": np.array([cost - 20]), "lower": [0], "upper": [np.inf], "priced": one, "usage": one}
        for name, cost in [("ann", 2), ("bob", 4)]
    ]
    return {"model": "matrix", "slope": one.tocsc(), "at_most": np.array([limit]), "players": players}


@pytest.mark.parametrize("name", ["harker", "river-basin", "assembly", "cournot-tiny", "matrix/two-hours"])
@pytest.mark.parametrize("method", [None, "central"])
def test_a_file_and_its_dict_give_the_known_answer(name, method):
    path, (profile, prices) = GAMES / f"{name}.json", answer(name)
    for game in (path, str(path), json.loads(path.read_text())):
        result = sgne.solve(game, method=method, tol=1e-8)
        assert result.status == "converged" and result.certificate.verdict == "variational"
        np.testing.assert_allclose(result.profile, profile, atol=1e-5)
        np.testing.assert_allclose(result.prices, prices, atol=1e-4)


def test_a_dict_may_hold_arrays_and_sparse_matrices():
    result = sgne.solve(sellers(), "central")
    assert list(result.players) == ["ann", "bob"] and result.players["bob"]["x"] == pytest.approx([4])
    assert result.players["ann"].expected_cost.value == pytest.approx(-48)
    assert result.totals["usage"] == pytest.approx([10])
    assert result.constraints[0].lower == -np.inf and result.constraints[0].price == pytest.approx(2)


@pytest.mark.parametrize("form", [sp.csr_array, sp.coo_matrix, sp.dok_array, sp.lil_matrix, sp.dia_array, np.array])
def test_any_kind_of_matrix_is_read_as_it_is(form):
    game = sellers()
    game["players"][0] |= {"linear": [-18, -18], "lower": None, "upper": None, "hessian": form(np.diag([1, 2]))}
    game["players"][0] |= {"priced": form([[1, 0]]), "usage": form(np.array([[1, 0]], dtype=np.float32))}
    assert sgne.solve(game).players["ann"].decision == pytest.approx([4, 9], abs=1e-4)


def test_arrays_are_read_in_their_own_order():
    game = json.loads((GAMES / "quadratic-small.json").read_text())
    for player in game["players"]:
        player["rows"] = np.asfortranarray(player["rows"])
        player["linear"] = np.array(player["linear"][::-1], dtype=">f8")[::-1]
        player["name"] = np.str_(player["name"])
    np.testing.assert_allclose(sgne.solve(game).profile, answer("quadratic-small")[0], atol=1e-4)


def test_any_form_of_a_point_is_checked_or_started_from(tmp_path):
    result, path = sgne.solve(sellers()), tmp_path / "result.json"
    path.write_text(result.to_json())
    for point in (result, path, result.profile, [6, 4], {"bob": 4, "ann": [6]}, json.loads(result.to_json())):
        assert sgne.check(sellers(), point).converged
        assert sgne.solve(sellers(9), start=point).profile == pytest.approx([5.5, 3.5], abs=1e-4)
    wrong = sgne.check(sellers(), [1, 1])
    assert wrong.status == "rejected" and wrong.certificate.largest_gain.value > 1


def test_a_run_that_stops_short_is_no_error():
    assert sgne.solve("cournot", "dr", max_rounds=3).status == "round_limit"
    assert sgne.solve("cournot", "dr", 0, max_rounds=10**9, time_limit=0.05).status == "time_limit"
    assert sgne.solve("assembly", expectation="sampled", seed=3).samples > 0


def test_the_table_and_the_report(tmp_path):
    result = sgne.solve(sellers(), curves=True)
    frame = result.to_pandas()
    assert list(frame.columns) == list(result.table()) and list(frame.kind) == ["decision", "decision", "price"]
    assert frame.set_index("player").value["ann"] == pytest.approx(6, abs=1e-4)
    page = result.report(tmp_path / "report.html")
    assert page == (tmp_path / "report.html").read_text("utf-8") and "No curves" not in page
    assert result._repr_html_().count("<") == 2 and "variational equilibrium" in str(result)


def test_a_result_and_an_error_can_cross_to_another_process():
    result = sgne.solve(sellers())
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert copy.certificate == result.certificate and copy.report() == result.report()
    assert copy.to_pandas().equals(result.to_pandas())
    with pytest.raises(sgne.InfeasibleError, match="^game: the game is infeasible") as raised:
        sgne.solve(sellers(-1))
    assert len(pickle.loads(pickle.dumps(raised.value)).conflict) == 3


def looped():
    game = sellers()
    game["links"] = [game]
    return game


def with_ann(**keys):
    game = sellers()
    game["players"][0] |= keys
    return game


@pytest.mark.parametrize(
    ("game", "options", "error", "cause"),
    [
        ("missing.json", {}, sgne.FileError, "missing.json: cannot read"),
        (with_ann(lowr=[0]), {}, sgne.InputError, 'players[0] (in "ann"): unknown key "lowr"; did you mean "lower"?'),
        (with_ann(linear=np.array([np.nan])), {}, sgne.InputError, "players[0].linear[0]: NaN"),
        (with_ann(linear=[np.inf]), {}, sgne.InputError, "expected a finite number"),
        (with_ann(linear=np.ma.array([1.0], mask=True)), {}, sgne.InputError, "found null"),
        (with_ann(linear=np.array([1j])), {}, sgne.InputError, "cannot hold a complex"),
        (with_ann(linear=np.broadcast_to(0.0, 10**12)), {}, sgne.InputError, "the limit"),
        (with_ann(linear={1, 2}), {}, sgne.InputError, "cannot hold a set"),
        (with_ann(lower=[np.inf]), {}, sgne.InputError, "lower bound inf"),
        (with_ann(hessian=-9 * sp.eye(1), upper=[5]), {}, sgne.ModelError, "not convex"),
        (looped(), {}, sgne.InputError, "nested deeper"),
        (sellers() | {"version": 2}, {}, sgne.InputError, "update sgne"),
        (7, {}, sgne.InputError, "expected a path or a dict"),
        (sellers(), {"method": "newton"}, sgne.InputError, "method"),
        (sellers(), {"tol": -1}, sgne.InputError, "tolerance"),
        (sellers(), {"seed": -1}, sgne.InputError, "seed"),
        (sellers(), {"time_limit": -1}, sgne.InputError, "time_limit"),
        (sellers(), {"start": [1]}, sgne.InputError, "it has 1 decisions, and the game has 2"),
        (sellers(), {"start": {"eve": 1}}, sgne.InputError, "no player `eve`"),
    ],
)
def test_a_mistake_has_a_type_and_a_cause(game, options, error, cause):
    with pytest.raises(error, match=re.escape(cause)):
        sgne.solve(game, **options)


def test_other_threads_run_during_a_solve(tmp_path):
    """The solve cannot end before this thread has written its game."""
    pipe, results = tmp_path / "game.json", []
    os.mkfifo(pipe)
    solver = threading.Thread(target=lambda: results.append(sgne.solve(pipe)))
    solver.start()
    pipe.write_text((GAMES / "harker.json").read_text())
    solver.join()
    assert results[0].converged


def test_ctrl_c_stops_an_endless_run():
    program = (
        "import sgne, threading\n"
        "threading.Timer(0.3, lambda: print(flush=True)).start()\n"
        "try: sgne.solve('cournot', 'dr', 0, max_rounds=10**15)\n"
        "except KeyboardInterrupt: print(sgne.solve('cournot').status)"
    )
    # A shell starts a background job with this signal ignored.
    reset = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    child = subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True, preexec_fn=reset)
    try:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=120)[0] == "converged\n"
    finally:
        child.kill()


def test_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(
        r"```python\n(import sgne\n.*?|import numpy.*?)```", (ROOT / "docs/python.md").read_text(), re.S
    )
    assert len(blocks) == 2
    for block in blocks:
        exec(block, {})
