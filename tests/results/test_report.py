"""The report in a real browser with no network, the GeoJSON, and text that must stay text."""

import csv
import json
import re

import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan.cli import main
from flowplan.results.geojson import geojson
from tests.support.brute_force import distance_km
from tests.support.fleets import example

NASTY = [
    "<script>window.hit=1</script>",
    "</script><img src=x onerror='window.hit=1'>",
    "=SUM(A1)",
    "-2+3;@cmd",
    "\x1b[2J$$x$$<!--<script>",
]
MAP = "Bokeh.documents.map(one => one.get_model_by_name('map')).find(Boolean)"


@pytest.fixture(scope="module")
def out(plan, tmp_path_factory):
    flights = example(32)
    flights.loc[:4, "flight_id"] = flights.loc[:4, "airline"] = NASTY
    flights.loc[31, "aircraft"] = NASTY[1]
    plan(flights, out=(out := tmp_path_factory.mktemp("report")), fuel_price=0.8)
    return out


def drawn(page):
    layers = (
        f"{MAP}.renderers.filter(one => one.name && one.visible && one.data_source.data.x.length)"
    )
    return set(page.evaluate(f"{layers}.map(one => one.name)")) - {"airports"}


def test_the_numbers_are_the_summarys(out, visit):
    page, summary = visit(out), json.loads((out / "summary.json").read_text())
    assert [page.inner_text(f"#{name}") for name in ("saving", "bound", "fuel", "co2")] == [
        f"{summary['saving_percent']:.3f}%",
        f"{summary['saving_bound_percent']:.3f}%",
        f"{summary['saving_kg'] / 1000:,.1f} t",
        f"{summary['co2_saved_kg'] / 1000:,.1f} t",
    ]
    assert page.locator("#formations tbody tr").count() == sum(summary["formations"].values())
    assert "1 × no figures for the aircraft type" in page.inner_text("main")
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= 360")


@pytest.fixture(scope="module")
def trial(plan, tmp_path_factory):
    """With a leader, a timetable, both LH and LHR, and a solo flight."""
    flights = example(14, seed=1)
    flights.loc[:1, ["flight_id", "airline", "destination"]] = (
        ["LH1", "LH", "FRA"],
        ["BA2", "BA", "LHR"],
    )
    flights.loc[2] = ["LH3", "LH", "SYD", "JNB", "B744", "12:00"]
    options = {"max_size": 2, "lead": "fixed", "max_shift": 90, "shift": "split", "fuel_price": 2}
    plan(flights, out=(out := tmp_path_factory.mktemp("trial")), date="2026-07-14", **options)
    return out


def test_gains_and_costs_are_those_of_the_files(trial, visit):
    page, flights = visit(trial), pd.read_csv(trial / "flights.csv")
    saving_kg = flights["saving_kg"].sum()
    assert f"{saving_kg / 1000:.1f} tonnes of fuel" in page.inner_text("h1")
    assert f"worth {2 * saving_kg:,.0f}" in page.inner_text("h1")
    assert "on 2026-07-14" in page.inner_text("#about")
    late = pd.to_datetime(flights["new_arrival_utc"]) - pd.to_datetime(flights["arrival_utc"])
    longer = flights["airborne_min"] - flights["solo_airborne_min"]
    assert page.inner_text("#shorter") == f"{-longer[longer < 0].sum():z.0f}"
    assert [page.inner_text(f"#{name}") for name in ("moved", "late", "longer")] == [
        str((flights["shift_min"].abs() >= 0.5).sum()),
        str((late >= pd.Timedelta("30s")).sum()),
        f"{longer[longer > 0].sum():.0f}",
    ]
    airlines = pd.read_csv(trial / "airlines.csv")
    assert airlines["transfer_money"].min() < -100
    gains = page.locator("#airlines td[data-title='Money gained']").all_inner_texts()
    assert gains == [f"{money:z,.0f}" for money in airlines["fair_share_money"]]


def test_choosing_fades_zooms_and_labels(trial, visit):
    page, legs = visit(trial), pd.read_csv(trial / "legs.csv").query("formation == 'F1'")

    def look():
        planned = f"{MAP}.renderers.find(one => one.name == 'planned').glyph.line_alpha.value"
        labels = f"{MAP}.renderers.find(one => one.name == 'labels').data_source.data.text"
        return page.evaluate(f"[{planned}, {MAP}.x_range.end - {MAP}.x_range.start, {labels}]")

    before = look()
    page.click("#formations tbody tr")
    alpha, width, labels = look()
    assert (alpha < before[0] / 4, width < before[1]) == (True, True)
    members = pd.read_csv(trial / "flights.csv").query("formation == 'F1'")
    assert {*members["origin"], *members["destination"], "Break"} < set(labels)
    assert f"Join, {legs['behind'].dropna().item()} leads" in labels
    page.click("#whole")
    assert look() == before


@pytest.mark.parametrize("words", ["LH", "lufthansa"])
def test_a_search_finds_an_airline_and_its_solo_flights(trial, visit, words):
    page = visit(trial)
    page.fill("#search", words)
    rows = page.locator("#formations tbody tr, #solo tbody tr").all_inner_texts()
    assert all(re.search(r"\bLH\d", row) for row in rows)
    assert "LH3" in page.inner_text("#solo")
    page.fill("#search", "LHR")
    assert any("BA2" in row for row in page.locator("section:has(#search) tr").all_inner_texts())


@pytest.mark.parametrize("width", [400, 880, 961, 1280])
def test_no_column_is_cut_off(trial, visit, width):
    page = visit(trial)
    page.click("#formations tbody tr")
    page.set_viewport_size({"width": width, "height": 800})
    scrolling = "[document.documentElement, ...document.querySelectorAll('.scroll')]"
    page.wait_for_function(f"{scrolling}.every(one => one.scrollWidth <= one.clientWidth)")
    page.emulate_media(media="print")
    tops = [page.locator(name).bounding_box()["y"] for name in ("#airlines", "#formations")]
    assert tops == sorted(tops)


def test_a_relay_is_named_and_explained(plan, visit, tmp_path):
    relay = pd.DataFrame({"route": ["LAX-JFK", "JFK-LHR", "LAX-LHR"], "aircraft": "B77W"})
    assert plan(relay, out=tmp_path).formations["together_km"].item() < 1
    page = visit(tmp_path)
    assert "F1 (relay)" in page.inner_text("#formations")
    assert "never all together" in page.inner_text("#relays")


def test_the_switch_and_choosing_a_formation(out, visit):
    page, formations = visit(out), pd.read_csv(out / "formations.csv")
    assert drawn(page) == {"planned"}
    page.click("#show-solo")
    assert drawn(page) == {"solo"}
    page.click("#show-planned")

    page.get_by_role("button", name="Detour, km").click()
    page.click("#formations tbody tr >> nth=-1")
    assert page.inner_text("#chosen h3").startswith(
        formations["formation"][formations["detour_km"].idxmax()]
    )
    assert drawn(page) == {"planned", "chosen", "labels"}
    assert all(word in page.inner_text("#chosen") for word in ("Join", "Break", "→"))

    page.click("#whole")
    western = formations.loc[formations["join_lon"].idxmin()]
    y = np.degrees(1.25 * np.log(np.tan(np.pi / 4 + 0.4 * np.radians(western["join_lat"]))))
    view = page.evaluate(f"[{MAP}.x_range, {MAP}.y_range].map(range => [range.start, range.end])")
    box = page.locator("#map").bounding_box()
    across, up = np.interp(western["join_lon"], view[0], (0, 1)), np.interp(y, view[1], (0, 1))
    page.click("#map", position={"x": across * box["width"], "y": (1 - up) * box["height"]})
    page.get_by_text(f"{western['formation']} saves").wait_for()


def test_legs_show_their_speed_and_who_leads(plan, visit, tmp_path):
    found = plan(example(8), out=tmp_path, speed="best", followers="A333,B763,B772", max_size=2)
    page = visit(tmp_path)
    assert "Only A333, B763, B772 can follow" in page.inner_text("header")
    page.click("#formations tbody tr")
    leg = found.legs.query("formation == 'F1'").dropna(subset="behind").iloc[0]
    speed = f"{leg['speed_kmh']:.0f}\t{leg['speed_kmh'] / 1062.3:.3f}"
    assert f"{speed}\tBehind {leg['behind']}" in page.inner_text("#chosen")
    assert f"{speed}\tLeads" in page.inner_text("#chosen")


def test_users_text_stays_text_in_the_report(out, visit):
    page = visit(out)
    for name in NASTY[:2]:
        page.fill("#search", name)
        assert page.locator("#formations tbody tr").count() == 1
        page.click("#formations tbody tr")
        assert all(name in page.inner_text(part) for part in ("#chosen", "#airlines"))
    assert page.evaluate("[window.hit, document.images.length]") == [None, 0]


def test_users_text_stays_text_in_spreadsheets_and_terminals(out, capsys, tmp_path):
    cells = [cell for path in out.glob("*.csv") for row in csv.reader(path.open()) for cell in row]
    risky = [part for cell in cells for part in cell.split(";") if part.startswith(tuple("=+-@"))]
    assert all(re.fullmatch(r"-\d+\.\d+", part) for part in risky)
    assert risky
    assert "'=SUM(A1)" in cells

    pd.DataFrame({"flight_id": NASTY, "route": "JFK-LHR", "type": "MD11 \x1b[2J"}).to_csv(
        tmp_path / "list.csv"
    )
    assert main(["check", str(tmp_path / "list.csv")]) == 0
    flowplan.read_flights(tmp_path / "list.csv")
    for text in capsys.readouterr():
        assert "\x1b" not in text
        assert "\\x1b[2J" in text


def test_the_report_is_written_again_from_the_files(out, visit, tmp_path):
    before = visit(out).inner_text("#airlines td >> nth=0"), visit(out).inner_text("header")
    (out / "report.html").unlink()
    assert main(["report", str(out)]) == 0
    page = visit(out)
    assert (page.inner_text("#airlines td >> nth=0"), page.inner_text("header")) == before
    assert "=SUM(A1)" in page.locator("#airlines td").all_inner_texts()
    assert main(["report", str(tmp_path)]) == 2


def test_no_formations_and_no_times(plan, visit, tmp_path):
    plan(pd.DataFrame({"route": ["SYD-LAX", "DXB-SEA"], "aircraft": "B77W"}), out=tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    page = visit(tmp_path)
    assert "No formation saves fuel" in page.inner_text("h1")
    assert drawn(page) == {"planned"}


def test_a_sweep_has_its_curve(client, visit, tmp_path):
    table = flowplan.sweep(example(9), max_size=[1, 2], client=client, quiet=True, out=tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    curve = MAP.replace("'map'", "'sweep'") + ".renderers[0].data_source.data.saving_percent"
    assert visit(tmp_path).evaluate(curve) == pytest.approx(list(table["saving_percent"]))


def test_a_route_shows_itself_in_a_notebook(browser):
    route = flowplan.route(["NRT-LAX:B77W", "ICN-SFO:B77W"])
    assert f"{route.saving_percent:.2f}%" in route._repr_html_()
    page = browser.new_context(offline=True).new_page()
    page.set_content(route.plot()._repr_html_())
    page.frame_locator("iframe").locator("canvas").first.wait_for()
    view = route.plot().figure.x_range
    assert 100 < view.end - view.start < 180  # one piece, across the date line


@pytest.mark.parametrize(
    ("places", "parts"),
    [
        ((40, -74, 51, 0), 1),
        ((35, 140, 37, -122), 2),
        ((-34, -71, -34, 151), 2),
        ((60, 100, 61, -81), 2),  # close by the pole
        ((60, 10, 60, -170), None),  # over it
        ((10, 180, 12, -160), None),
        ((10, 20, -10, -160), None),  # antipodes
        ((5, 5, 5, 5), 1),
    ],
)
def test_geojson_follows_the_great_circle_and_is_cut_at_the_date_line(places, parts):
    legs = pd.DataFrame([places], columns=["from_lat", "from_lon", "to_lat", "to_lon"], dtype=float)
    (feature,) = json.loads(geojson(legs.assign(flight_id="X", from_utc=np.nan)))["features"]
    assert feature["properties"] == {"flight_id": "X", "from_utc": None}
    shape = feature["geometry"]
    lines = shape["coordinates"] if shape["type"] == "MultiLineString" else [shape["coordinates"]]
    assert parts in (None, len(lines))
    steps_km = []
    for lon, lat in map(np.transpose, lines):
        assert len(lon) >= 2
        assert np.abs(np.append(lon, np.diff(lon))).max() <= 180
        steps_km += list(distance_km((lat[:-1], lon[:-1]), (lat[1:], lon[1:])))
    assert max(steps_km) < 101
    assert sum(steps_km) == pytest.approx(distance_km(places[:2], places[2:]), rel=1e-3, abs=0.01)
    assert distance_km(lines[-1][-1][::-1], places[2:]) < 0.01
    if len(lines) == 2:
        assert lines[0][-1] == [-lines[1][0][0], lines[1][0][1]]
        assert abs(lines[0][-1][0]) == 180
