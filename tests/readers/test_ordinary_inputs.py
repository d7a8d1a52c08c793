"""The reference cases of ordinary tables. Each must be read as its clean twin is."""

import json
from pathlib import Path

import pytest

from flowplan.cli import main

FLIGHT_KEYS = ("origin", "destination", "aircraft", "departure_utc")


@pytest.fixture
def cases(shared, monkeypatch):
    monkeypatch.chdir(shared / "inputs" / "ordinary")
    return json.loads(Path("expected.json").read_text(encoding="utf-8"))


@pytest.fixture
def check(capsys):
    def check(*words):
        status = main(list(words))
        out, said = capsys.readouterr()
        return None if status else json.loads(out), said.casefold()

    return check


def says(said, words):
    return any(word.casefold() in said for word in words)


@pytest.mark.parametrize("kind", ["flights", "airports"])
def test_flights_are_as_expected(cases, check, kind):
    names = [name for name in cases if name.startswith(kind)]
    assert names
    for name in names:
        printed, said = check(*(name if w == "FILE" else w for w in cases[name]["command"]))
        right = cases[name]["right"]
        if printed is None:
            causes = [word for own in right for word in own.get("refused_naming", [])]
            assert says(said.replace(name, ""), causes), name
        else:
            found = [[flight[key] for key in FLIGHT_KEYS] for flight in printed["flights"]]
            assert sorted(found) == sorted(right[0]["flights"]), name


@pytest.mark.parametrize("kind", ["delays", "wake", "alliances"])
def test_side_tables_are_as_their_twins(cases, check, kind):
    def understood(path):
        printed, said = check("check", path, "--as", kind, "--json")
        rows = printed[kind]
        if kind == "alliances":  # their names do not matter
            teams = {row["alliance"] for row in rows}
            rows = [sorted(r["airline"] for r in rows if r["alliance"] == team) for team in teams]
        return sorted(map(str, rows)), said

    names = [name for name in cases if name.startswith(kind)]
    assert names
    for name in names:
        found, said = understood(name)
        if name == "delays_blank_rows.csv":  # nothing in it says what a blank means
            assert says(said, ["no delay"])
        else:
            assert found == understood(cases[name]["clean"])[0], name
