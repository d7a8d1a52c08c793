"""Every model gives what is stored for it, within the tolerance of its routes."""

import json

import pytest

from tests.golden import PATH, models, planned, routed

STORED = json.loads(PATH.read_text())


def assert_same(name, found, stored):
    tolerance = 2e-4 if name.startswith("wind") else 2e-6
    assert found.keys() == stored.keys()
    for figure, value in stored.items():
        assert found[figure] == pytest.approx(value, rel=tolerance), figure


@pytest.mark.parametrize("name", models())
def test_a_formation(name):
    assert_same(name, routed(models()[name]), STORED[name]["route"])


@pytest.mark.parametrize("name", models())
def test_a_plan(client, name):
    assert_same(name, planned(models()[name], client), STORED[name]["plan"])
