"""The module of the crate that `sgne new crate river-farms` writes, which `.ci/python` installs."""

import numpy as np
import pandas as pd
import pytest
import river_farms as farms
import sgne


def test_it_is_the_same_module():
    assert farms.__all__ == sgne.__all__ and farms.solve.__doc__ == sgne.solve.__doc__
    with pytest.raises(farms.InputError, match='the choices are "farm"'):
        farms.solve({"model": "cournot"})


def test_players_come_from_a_data_frame():
    """Alone and at a sure price of 1, a farm draws until value / (1 + x) = 1 + 0.2 x."""
    frame = pd.DataFrame({"permit": [np.nan], "value": [np.array([2.4, 12.0])]}, index=["hill"])
    defaults = {"water": {"lower": np.zeros(2), "upper": np.inf}, "energy": pd.Series([0.5, 1.5]), "permit": 100}
    result = farms.solve({"defaults": defaults, "players": frame})
    assert result.converged and result.players["hill"]["water"] == pytest.approx([1, 5], abs=1e-4)


def test_a_frame_is_read_as_its_csv_is():
    frame = pd.DataFrame({"Name": [101], "value[0]": [2.4], "value[1]": [12], "water.upper[1]": [4], "comment": ["x"]})
    other = {"name": "idle", "value": [0, 0]}
    defaults = {"water": {"len": 2, "lower": 0, "upper": 9}, "energy": [1]}
    for players in ([{"csv": frame, "permit": 100}, other | {"permit": 1}], frame.assign(permit=100)):
        result = farms.solve({"defaults": defaults, "players": players})
        assert result.players["101"]["water"] == pytest.approx([1, 4], abs=1e-4)
