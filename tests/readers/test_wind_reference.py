"""The wind files among the reference's ordinary inputs."""

import json

import pytest

from flowplan.cli import main

TOLERANCES = {"u_m_per_s": 0.1, "v_m_per_s": 0.1, "level_hpa": 1.0}
CASES = 24


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("row", range(CASES))
def test_ordinary_wind_files(shared, monkeypatch, capfd, row):
    monkeypatch.chdir(folder := shared / "inputs/ordinary")
    listed = json.loads((folder / "expected.json").read_text())
    cases = [(name, case) for name, case in listed.items() if case["command"][0] == "wind"]
    assert len(cases) == CASES
    name, case = cases[row]
    files = case.get("files", [name])
    status = main(
        [own for word in case["command"] for own in (files if word == "FILE" else [word])]
    )
    printed, said = capfd.readouterr()

    right = case["right"][0]  # where a refusal would also do, the reading comes first
    if "refused_naming" in right:
        assert status == 2
        assert any(word in said.replace(name, "").lower() for word in right["refused_naming"])
        return
    assert (status, said) == (0, "")
    found = json.loads(printed)
    assert found["time"].startswith(right["wind"].get("time", ""))
    for key, tolerance in TOLERANCES.items():
        assert found[key] == pytest.approx(right["wind"][key], abs=tolerance)
