"""The options that list areas, and the command that shows them."""

import json

import pytest
import shapely

import flowplan
from flowplan import FlowplanError
from flowplan.cli import main
from flowplan.cli.parser import build_parser
from flowplan.model.options import Options
from flowplan.model.scenarios import scenarios
from flowplan.readers.config import with_config
from tests.support.areas import box, feature, written


def test_the_command_says_what_was_read_and_what_is_inside(tmp_path, capsys):
    path = written(tmp_path / "a.geojson", feature("North\x1b", box(-180, 0, 180, 90)))
    assert main(["airspace", f"by,{path}", "--at=10,350", "--json"]) == 0
    about = json.loads(capsys.readouterr().out)
    assert (about["areas"], about["inside"]) == (["BY", "North\x1b"], True)
    assert about["details"]["North\x1b"]["area_km2"] == pytest.approx(255.03e6, rel=1e-4)
    assert main(["airspace", "BY", path, "--at=-10,0"]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("UMMVFIR", "North\\x1b", "outside", "navigation"))
    assert main(["airspace", "BY", "--at=north"]) == 2


def test_lists_may_be_repeated_and_none_clears_them():
    words = "--avoid RU,UA --avoid a.kml --exempt RU=ca,MU --exempt UA=PS --zone none"
    given = vars(build_parser().parse_args(["run", *words.split()]))
    options = Options.parse({name: given[name] for name in ("avoid", "exempt", "zone")})
    assert options == Options(avoid=("RU", "UA", "a.kml"), exempt=("RU=CA,MU", "UA=PS"))
    assert Options.parse({"avoid": "RU", "exempt": {"RU": ["CA", "MU"]}}).exempt == ("RU=CA,MU",)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"exempt": "RU=CA"}, "--exempt has no effect without --avoid"),
        ({"avoid": "RU", "exempt": "CA"}, "such as RU=CA,MU"),
        ({"avoid": "RU", "max_size": 4}, "--avoid plans up to 3"),
        ({"zone": "GB", "max_size": 4}, "--zone plans up to 3"),
        ({"zone": 7}, "--zone cannot be 7"),
        ({"avoid": "none,RU"}, "use `flowplan sweep`"),
        ({"avoid": [["RU"], ["UA"]]}, "use `flowplan sweep`"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(FlowplanError, match=message):
        flowplan.plan(example="transatlantic", **given)


def test_files_are_beside_the_config_and_codes_are_not(tmp_path):
    (config := tmp_path / "study.toml").write_text(
        'avoid = "RU,a.kml"\nzone = ["none", ["GB", "b.zip"]]'
    )
    none, some = (case.options for case in scenarios(with_config({"config": config})))
    assert none.avoid == some.avoid == ("RU", str(tmp_path / "a.kml"))
    assert (none.zone, some.zone) == ((), ("GB", str(tmp_path / "b.zip")))


@pytest.mark.parametrize(
    ("avoid", "expected"),
    [
        (["none,RU,UA"], {"avoid-none": (), "avoid-RU+UA": ("RU", "UA")}),
        ([None, "RU"], {"avoid-none": (), "avoid-RU": ("RU",)}),
        ([["RU"], ["RU", "UA"]], {"avoid-RU": ("RU",), "avoid-RU+UA": ("RU", "UA")}),
        (["RU", "UA"], {"": ("RU", "UA")}),
    ],
)
def test_sweeps_of_areas(avoid, expected):
    cases = scenarios({"avoid": avoid, "exempt": "RU=CA", "max_size": "2,3"})
    pairs = [case for case in cases if case.options.max_size == 2]
    names = [case.name.removesuffix("max_size-2").strip() for case in pairs]
    assert dict(zip(names, (case.options.avoid for case in pairs), strict=True)) == expected
    assert all(bool(case.options.exempt) == bool(case.options.avoid) for case in cases)


def test_shapes_make_scenarios_of_their_own():
    cases = scenarios({"zone": [[shapely.box(0, 0, size, 1)] for size in (1, 2)]})
    recorded = [json.dumps(case.options.recorded()["zone"]) for case in cases]
    assert len(set(recorded)) == len({case.folder for case in cases}) == 2


def test_the_ladder_has_a_rung_for_airspace():
    given = {"ladder": True, "max_size": 2, "avoid": "RU", "exempt": "RU=CA", "wind": "example"}
    _, size, airspace, wind = scenarios(given)
    assert (size.options.avoid, airspace.name, wind.options.avoid) == ((), "Airspace", ("RU",))
