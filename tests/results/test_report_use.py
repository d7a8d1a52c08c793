"""The reports as readers use them: by keyboard, on a phone, and on paper."""

import re
from itertools import combinations

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe

import flowplan
from flowplan.results.amounts import tonnes
from flowplan.results.times import shown_times
from tests.results.test_report import MAP
from tests.support.fleets import example, listed

PHONE = {"width": 360, "height": 740}
CONTROLS = "button, input, summary, a[href], [tabindex='0']"
VIEW = f"[{MAP}.x_range, {MAP}.y_range].flatMap(range => [range.start, range.end])"
LABELS = f"{MAP}.renderers.find(one => one.name == 'labels').data_source.data"


@pytest.fixture(scope="module")
def study(plan, tmp_path_factory):
    """Over a hundred pairs, a solo flight, a row left out, a focus airline and delays."""
    flights = example()
    flights["flight_id"] = flights["flight_id"].replace("LH601", "LH0601")
    flights.loc[210] = ["QF 63", "QF", "SYD", "JNB", "B744", "12:00"]
    flights.loc[211] = ["XX1", "XX", "JFK", "???", "B744", "12:00"]
    out = tmp_path_factory.mktemp("study")
    made = plan(flights, out=out, max_size=2, focus="VS", fuel_price=0.8)
    made.simulate("typical", days=20, out=out, client=plan.client, quiet=True)
    return out


@pytest.fixture(scope="module")
def reports(study, client, tmp_path_factory):
    """One of each kind."""
    out, how = tmp_path_factory.mktemp("kinds"), {"client": client, "quiet": True}
    small, days = {"max_size": 2, "max_move": 30, "focus": "AA"}, "2026-07-01..2026-07-02"
    flights = example(16)
    for name, options in {
        "sweep": {"max_shift": [10, 40]},
        "season": {"date": days},
        "seasons": {"date": days, "max_shift": [10, 40]},
    }.items():
        flowplan.sweep(flights, out=out / name, **small, **options, **how)
    old = flowplan.open_plan(out / "sweep/max_shift-40")
    late = old.flights.dropna(subset="formation")[["flight_id"]].head(2).assign(delay_min=200)
    old.replan(late, out=out / "replan", **how)
    return {"plan": study} | {path.name: path for path in out.iterdir()}


KINDS = ["plan", "sweep", "season", "seasons", "replan"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_tab_key_reaches_every_control_and_leaves_the_page(reports, visit, kind):
    page = visit(reports[kind])
    page.evaluate("window.reached = new Set(), onkeyup = () => reached.add(document.activeElement)")
    shown = f"[...document.querySelectorAll({CONTROLS!r})].filter(one => one.checkVisibility())"
    for _ in range(page.evaluate(f"{shown}.length") + 30):
        page.keyboard.press("Tab")
    assert (
        page.evaluate(f"{shown}.filter(one => !reached.has(one)).map(one => one.outerHTML)") == []
    )
    assert page.evaluate("reached.size") > 1


@pytest.mark.parametrize("kind", KINDS)
def test_axe_finds_no_fault(reports, visit, kind):
    def assert_accessible():
        found = Axe().run(page)
        assert not found.violations_count, found.generate_report()

    page = visit(reports[kind])
    if page.locator(".choice").count():
        page.click(".choice")
    assert_accessible()
    page.set_viewport_size(PHONE)
    page.wait_for_function("document.documentElement.scrollWidth <= 360")
    if page.locator("#chosen .flight").count():
        page.click("#chosen .flight")
        page.wait_for_selector("#brief[open]")
    assert_accessible()


def test_sorting_choosing_and_zooming_keep_the_focus(study, visit):
    page = visit(study)
    for control, key in {
        "#formations th:nth-child(5) button": "Enter",
        "#airlines th:nth-child(2) button": "Space",
        "#formations .choice >> nth=3": "Space",
        "#all": "Enter",
        "#zoom-in": "Enter",
        "#map": "ArrowLeft",
        "#whole": "Enter",
    }.items():
        before = page.inner_html("main"), page.evaluate(VIEW)
        page.focus(control)
        page.keyboard.press(key)
        assert page.locator(control).evaluate("one => one === document.activeElement"), control
        assert (page.inner_html("main"), page.evaluate(VIEW)) != before, control


def test_show_all_routes_undoes_any_zoom(study, visit):
    page = visit(study)
    whole = page.evaluate(VIEW)
    for control in ("#zoom-in", "#zoom-in", "#formations .choice"):
        page.click(control)
        assert page.evaluate(VIEW) != pytest.approx(whole)
    page.click("#whole")
    assert page.evaluate(VIEW) == pytest.approx(whole)


def test_search_takes_what_people_type(study, visit):
    page, flights = visit(study), pd.read_csv(study / "flights.csv", index_col="flight_id")
    page.click("#all")

    def found(words):
        page.fill("#search", words)
        return set(page.locator("#formations .choice").all_text_contents())

    ba, lh = flights["formation"][["BA295", "LH0601"]]
    for words in ("BA 295", "ba-295", "BA0295", "BA295 "):
        assert found(words) == {ba}, words
    assert found("295") == set(flights["formation"].filter(regex=r"\D295$"))
    assert found("BA295, LH601") == {ba, lh}
    for words, types in {"777": "B77", "A350": "A35", "b789": "B789"}.items():
        assert found(words) == set(flights[flights["aircraft"].str.startswith(types)]["formation"])
    assert not found("qf63")
    assert "QF 63" in page.inner_text("#solo")
    assert not found("nobody")
    assert page.inner_text("#count").startswith("Nothing matches “nobody”. Try a flight")


def test_every_move_is_the_difference_of_the_times_shown(study, visit):
    rows = "groups.filter(one => one.formation).flatMap(one => [...describe(one)[1].rows].slice(1))"
    cells = visit(study).evaluate(f"{rows}.map(row => [3, 5].map(n => row.cells[n].textContent))")
    assert len(cells) == 210
    for times, moved in cells:
        before, after = (pd.Timedelta(f"{time}:00") for time in times.split(" → "))
        assert (
            (after - before).total_seconds() / 60 - int(re.sub(",", "", moved).replace("−", "-"))
        ) % 1440 == 0


def test_dated_times_with_seconds_agree_too():
    times = {"departure_utc": "2026-07-14T23:59:40Z", "new_departure_utc": "2026-07-14T23:56:20Z"}
    flights = pd.DataFrame([times | {"shift_min": -10 / 3}]).assign(
        arrival_utc="", new_arrival_utc=""
    )
    shown = shown_times(flights).iloc[0]
    assert list(shown[:3]) == ["2026-07-15 00:00", "2026-07-14 23:56", pytest.approx(-4)]


def test_a_solo_flight_is_chosen_like_a_formation(study, visit):
    page = visit(study)
    page.click("#solo .choice")
    assert page.inner_text("#chosen h3") == "QF 63 flies solo"
    assert page.evaluate(f"{LABELS}.text") == ["SYD", "JNB"]
    x, y = page.evaluate(f"['x', 'y'].map(key => {LABELS}[key][0])")
    page.click("#whole")
    page.evaluate("([x, y]) => chooseNearest({ x, y })", [x, y])
    assert page.inner_text("#chosen h3") == "QF 63 flies solo"


@pytest.mark.parametrize("size", [{"width": 1280, "height": 800}, PHONE])
def test_airlines_and_formations_sort_and_the_focus_is_marked(study, visit, size):
    page = visit(study)
    page.set_viewport_size(size)
    for table, title in (("#airlines", "Money gained"), ("#formations", "Detour, km")):
        for is_reversed in (False, True):
            page.locator(table).get_by_role("button", name=title).click()
            texts = page.locator(f"{table} td[data-title='{title}']").all_text_contents()
            values = [float(text.replace(",", "")) for text in texts]
            assert values == sorted(values, reverse=is_reversed) != values[::-1]
    assert [text[:2] for text in page.locator("tr.focus").all_text_contents()] == ["VS", "VS"]


def test_no_label_covers_another_on_a_phone(plan, visit, tmp_path):
    plan(listed("JFK-LHR:B772 EWR-LGW:B772 BOS-CDG:A333"), lead="fixed", out=tmp_path)
    page = visit(tmp_path)
    page.set_viewport_size(PHONE)
    page.click(".choice")
    page.evaluate("Promise.all(Bokeh.index.roots.map(one => one.ready))")
    # Sizes and places are those that Bokeh paints.
    boxes = page.evaluate("""() => {
        const { glyph } = [...Bokeh.index.all_views()].findLast(one => one.model.name == "labels");
        return glyph.labels.flatMap((label, n) => label ? [[glyph.sx[n] + glyph.x_offset.get(n),
            glyph.sy[n] + glyph.y_offset.get(n), label.size().width, label.size().height]] : []);
    }""")
    assert len(boxes) >= 8
    for (x, y, width, height), other in combinations(boxes, 2):
        assert 2 * abs(x - other[0]) > width + other[2] or 2 * abs(y - other[1]) > height + other[3]


def test_every_row_prints(study, visit):
    page, rows = visit(study), "document.querySelectorAll('#formations tbody tr').length"
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = {rows})")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate(f"[printed, {rows}]") == [105, 100]


def test_small_amounts_and_statuses_are_told_plainly(plan, reports, visit, tmp_path):
    assert [tonnes(kg) for kg in (0, 71, 340, 2840)] == ["0.0 t", "0.071 t", "0.34 t", "2.8 t"]
    made = plan(listed("JFK-LHR:B772 JFK-LHR:B772"), follower_saving=0.2, out=tmp_path)
    page, amount = visit(tmp_path), f"{made.summary['saving_kg']:.0f} kg"
    assert page.inner_text("#fuel") == amount
    assert f"saves {amount} of fuel" in page.inner_text("h1")
    for kind in ("sweep", "season"):
        assert "optimal means a plan as close" in visit(reports[kind]).inner_text("#statuses")
