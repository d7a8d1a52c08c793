"""A flight's brief, and what a replan changed, in a real browser."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import flowplan
from flowplan.cli import main
from flowplan.results.brief import words
from flowplan.results.exports.trajectories import trajectories
from flowplan.results.stored_record import routed_pairs
from tests.results.test_brief import assert_tells
from tests.results.test_report import MAP, NASTY
from tests.results.test_trajectories import assert_flies
from tests.results.test_workbook import assert_holds
from tests.support.fleets import example, listed


@pytest.fixture(scope="module")
def out(plan, tmp_path_factory):
    flights = example(40)
    flights.loc[:4, "flight_id"] = NASTY
    flights.loc[40] = ["__proto__", "QF", "SYD", "JNB", "B744", "12:00"]
    plan(flights, out=(out := tmp_path_factory.mktemp("briefs")), preset="airline")
    return out


@pytest.fixture(scope="module")
def again(out, client, tmp_path_factory):
    """One pair has begun to leave and misses its meeting, and others are late or cancelled."""
    old = flowplan.open_plan(out)
    paired = old.flights.dropna(subset="formation")
    paired = paired[paired["new_departure_utc"] > "12"].sort_values("new_departure_utc")
    first = paired.iloc[0]
    late = paired[paired["formation"] == first["formation"]]["flight_id"].iloc[-1]
    ids = [late, *paired["flight_id"].iloc[-6:]]
    updates = pd.DataFrame({"flight_id": ids, "delay_min": 45, "cancelled": [False] * 6 + [True]})
    out = tmp_path_factory.mktemp("again")
    old.replan(updates, now=first["new_departure_utc"], client=client, quiet=True, out=out)
    return out


def open_brief(page, name):
    page.fill("#search", name)
    if page.locator("#formations tbody tr").count():
        page.click("#formations tbody tr")
    page.locator("button.flight").get_by_text(name, exact=True).first.click()
    page.wait_for_selector("#brief[open]")


def pages_printed(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter")))


def test_it_has_the_words_of_the_terminal(out, visit):
    page, opened = visit(out), flowplan.open_plan(out)
    for name in [*NASTY[:2], "__proto__", opened.formations["members"][0].split()[-1]]:
        open_brief(page, name)
        sheet, shown = opened.brief(name), page.inner_text("#brief")
        assert page.inner_text("#brief-title") == words.title(sheet)
        assert all(text in shown for text in [sheet["notice"], *sheet["notes"]])
        for section in words.sections(sheet)[:-1]:
            assert all("\t".join(row) in shown for row in section.rows)
            assert all(sentence in shown for sentence in section.sentences)
        assert "the pairs that the run routed" in shown
        page.keyboard.press("Escape")
    assert page.evaluate("[window.hit, document.images.length]") == [None, 0]


def test_the_routed_pairs_save_what_the_model_says(out, plan):
    twins = listed("JFK-LHR:B772 JFK-LHR:B772 JFK-LHR:B772 BOS-CDG:A333 IAD-FRA:B789")
    for made in (flowplan.open_plan(out), plan(twins, max_size=3)):
        pairs, ids = routed_pairs(made, 5), made.flights["flight_id"]
        flight = pairs["flight"].mode()[0]
        routed = pairs[pairs["flight"] == flight].set_index("partner")["saving_kg"].rename(ids)
        assert routed.is_monotonic_decreasing
        best = made.partners(ids[flight], 50).set_index("flight_id")["net_saving_kg"]
        assert len(both := routed.index.intersection(best.index))
        assert list(routed[both]) == pytest.approx(list(best[both]), rel=0.01)


def test_a_report_without_its_store_says_so(out, visit, tmp_path):
    shutil.copytree(out, tmp_path / "copy", ignore=shutil.ignore_patterns("study.zarr"))
    assert main(["report", str(tmp_path / "copy")]) == 0
    open_brief(page := visit(tmp_path / "copy"), "__proto__")
    assert "Not known, since no store" in page.inner_text("#brief")


def test_it_fits_a_phone_and_prints_on_one_page(out, plan, visit, tmp_path):
    five = listed(" ".join(f"JFK-{end}:B772" for end in ("LHR", "DUB", "CDG", "AMS", "MUC")))
    made = plan(five.assign(departure_utc="22:00"), max_size=5, out=tmp_path)
    assert made.formations["size"].max() == 5
    for folder, name in ((out, NASTY[1]), (tmp_path, "4")):
        page = visit(folder)
        assert pages_printed(page) > 1
        open_brief(page, name)
        assert pages_printed(page) == 1
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.eval_on_selector("#brief", "one => one.scrollWidth <= one.clientWidth")


def test_a_replan_leads_with_its_changes(again, visit):
    page, new = visit(again), flowplan.open_plan(again)
    changed = new.changes[~new.changes["change"].isin(["kept", "left"])]
    gain_t = new.summary["replan"]["gain_kg"] / 1000
    assert page.inner_text("h1").startswith(
        f"{len(changed)} flights change, which gains {gain_t:.1f}"
    )
    assert all(page.inner_text(part) in str(new) for part in ("#changed", "#gained"))
    assert page.locator("#changes td:first-child").all_text_contents() == list(changed["flight_id"])
    page.click("#changes button")
    page.wait_for_selector("#brief[open]")
    assert "Planned again: it has" in page.inner_text("#brief")


def test_the_map_of_a_replan_finds_formations_by_name(again, visit):
    page, last = visit(again), flowplan.open_plan(again).formations["formation"].max()
    lines = f"{MAP}.renderers.filter(one => one.name == 'planned')[1].data_source.data"
    x, y, number = page.evaluate(f"['x', 'y', 'number'].map(key => [...{lines}[key]])")
    middle = int(np.median(np.flatnonzero(np.equal(number, int(last[1:])))))
    page.evaluate("([x, y]) => chooseNearest({ x, y })", [x[middle], y[middle]])
    assert page.inner_text("#chosen h3").startswith(f"{last} saves")


def test_a_replan_is_briefed_and_exported(again):
    new = flowplan.open_plan(again)
    assert_tells(new)
    assert_holds(new)
    assert_flies(new, trajectories(new))
    by_change = new.changes.groupby("change")["flight_id"].agg(list)
    assert "a partner has left" in str(new.brief(by_change["left"][0]))
    others = (new.brief(name)["next_best"]["partners"] for name in by_change["kept"][:5])
    assert {other["flight_id"] for some in others for other in some}.isdisjoint(by_change["left"])
    with pytest.raises(flowplan.FlowplanError, match="is cancelled"):
        new.brief(by_change["cancelled"][0])
