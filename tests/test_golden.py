"""Every model gives what is stored for it, within the tolerance of its routes."""

import json

import pytest

from tests.golden import PATH, models, planned, routed

STORED = json.loads(PATH.read_text())


def assert_same(name, found, stored):
    tolerance = 2e-4 if name.startswith("wind") else 2e-6
    assert found.keys() == stored.keys()
    assert found.get("formations") == stored.get("formations")
    for figure in ("solo_fuel_kg", "fuel_kg"):
        assert found[figure] == pytest.approx(stored[figure], rel=tolerance), figure


@pytest.mark.parametrize("name", models())
def test_a_formation(name):
    assert_same(name, routed(models()[name]), STORED[name]["route"])


@pytest.mark.parametrize("name", models())
def test_a_plan(client, name):
    assert_same(name, planned(models()[name], client), STORED[name]["plan"])
