import io
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowplan.readers import sources
from flowplan.readers.sources import UnreadableError
from flowplan.readers.ssim import is_ssim, read_ssim
from flowplan.readers.stamps import clock_of

HEADER = "1AIRLINE STANDARD SCHEDULE DATA SET"
LOCAL, UTC = (f"2{mode}ZZ          01JAN2631DEC26" for mode in "LU")
WHEN = ["departure local", "days", "valid from", "valid to"]


def leg(
    time="1745",
    offset="-0400",
    period="01JUL2631JUL26",
    days="1 3   7",
    *,
    suffix=" ",
    rate=" ",
    sequence="01",
    disclosure=" ",
    date_variation="  ",
):
    start = f"3{suffix}ZZ   1201{sequence}J{period}{days}{rate}BOS1111{time}{offset}  "
    return f"{start}LIS05000500+0100  339".ljust(148) + disclosure.ljust(44) + date_variation


def segment(element, sequence="01"):
    return f"4 ZZ   1201{sequence}J".ljust(28) + f"AB{element}BOSLISYY  345"


def read(*records):
    return read_ssim(io.StringIO("\n".join([HEADER, *records])))


def test_a_leg_is_a_row_of_text():
    legs = read(LOCAL, leg(suffix="A", rate="2"))
    assert (legs.dtypes == "str").all()
    assert list(legs.loc[3].items()) == [
        ("airline", "ZZ"),
        ("flight number", "12A"),
        ("origin", "BOS"),
        ("destination", "LIS"),
        ("aircraft", "339"),
        ("departure local", "17:45"),
        ("utc offset", "-0400"),
        ("days", "1.3...7"),
        ("valid from", "2026-07-01"),
        ("valid to", "2026-07-31"),
        ("every weeks", "2"),
        ("service", "J"),
        ("codeshare", "N"),
    ]


@pytest.mark.parametrize(
    ("time", "offset", "local"),
    [
        ("1745", "-0400", ["13:45", "1.3...7", "2026-07-01", "2026-07-31"]),
        ("0400", "-0400", ["00:00", "1.3...7", "2026-07-01", "2026-07-31"]),
        ("0100", "-0230", ["22:30", ".2...67", "2026-06-30", "2026-07-30"]),
        ("1815", "+0545", ["00:00", "12.4...", "2026-07-02", "2026-08-01"]),
        ("2400", "+0000", ["00:00", "12.4...", "2026-07-02", "2026-08-01"]),
    ],
)
def test_utc_becomes_local_with_its_days_and_period(time, offset, local):
    assert read(UTC, leg(time, offset)).loc[3, WHEN].tolist() == local


def test_each_carrier_has_its_own_time_mode():
    legs = read(UTC, leg(), "5 ZZ", LOCAL, leg())
    assert legs["departure local"].to_dict() == {3: "13:45", 6: "17:45"}


def test_open_ends_stay_open():
    legs = read(UTC, leg("0100", period="00XXX0000XXX00"))
    assert legs.loc[3, ["valid from", "valid to"]].tolist() == ["", ""]


def test_a_later_leg_is_not_moved_again_by_its_date_variation():
    legs = read(LOCAL, leg(sequence="02", date_variation="11"))
    assert legs.loc[3, WHEN].tolist() == ["17:45", "1.3...7", "2026-07-01", "2026-07-31"]


@pytest.mark.parametrize(
    ("records", "flags"),
    [
        ([leg(disclosure=byte) for byte in "LZSX "], "YYNNN"),
        ([leg(), segment("503"), segment("050"), leg(sequence="02")], "YN"),
        ([leg(), segment("010")], "N"),
        ([leg(), segment("050", sequence="02")], "N"),
        ([segment("050"), leg()], "N"),
    ],
)
def test_only_duplicates_are_codeshares(records, flags):
    assert "".join(read(LOCAL, *records)["codeshare"]) == flags


@pytest.mark.parametrize(("width", "end"), [(200, "\n"), (200, "\r\n"), (0, "\n"), (200, "")])
def test_layouts_agree(width, end):
    records = [HEADER, "0" * 200, UTC, leg(), "0" * 200, leg("0100")]
    text = "".join(record.rstrip().ljust(width) + end for record in records)
    assert is_ssim(text)
    legs = read_ssim(io.StringIO(text))
    assert legs.index.tolist() == [4, 6]
    pd.testing.assert_frame_equal(legs, read(*records[1:]))


def test_damaged_fields_are_passed_on():
    legs = read(LOCAL, leg("2575", period="31JUN2601JLY26", days="12?4567"), "3 ZZ")
    assert legs.loc[3, WHEN].tolist() == ["2575", "12?4567", "31JUN26", "01JLY26"]
    assert legs.loc[4, ["airline", "origin", *WHEN]].tolist() == ["ZZ", "", "", "", "", ""]


@pytest.mark.parametrize(
    ("time", "offset"), [("1745", "     "), ("1745", "+9900"), ("1745", "00400"), (" 745", "-0400")]
)
def test_an_unconverted_utc_time_cannot_pass_for_local(time, offset):
    departure = read(UTC, leg(time, offset))["departure local"]
    assert departure[3].startswith(time.strip())
    assert pd.isna(clock_of(departure[3]).seconds)


@pytest.mark.parametrize("before", [[], ["2 ZZ"], [LOCAL, leg(), "5 ZZ"]])
def test_a_leg_needs_a_time_mode(before):
    with pytest.raises(UnreadableError, match=f"^has no time mode .* row {len(before) + 2}"):
        read(*before, leg())


def test_too_few_and_too_many_legs(monkeypatch):
    with pytest.raises(UnreadableError, match=r"^has no flight legs"):
        read(LOCAL)
    monkeypatch.setattr(sources, "MOST_ROWS", 1)
    with pytest.raises(UnreadableError, match=r"^has more than"):
        read(LOCAL, leg(), leg())


def test_recognition():
    assert all(map(is_ssim, [HEADER, "\ufeff" + HEADER, "0" * 200 + "\n" + UTC, leg()]))
    assert not any(map(is_ssim, ["", "origin,destination", "3,ZZ,01JUL26,31JUL26", "2L,ZRH,BCN"]))


@given(st.integers(0, 110), st.text(st.sampled_from("0239 +-.ZU²٣ß\x00\ud800\n"), max_size=8))
def test_damage_raises_nothing_else(place, noise):
    text = f"{UTC}\n{leg('0100')}"
    with suppress(UnreadableError):
        legs = read(text[:place] + noise + text[place + len(noise) :])
        assert (legs.dtypes == "str").all()
        assert legs.notna().all(axis=None)


@pytest.mark.parametrize("name", ["timetable.ssim", "public-sample.ssim"])
def test_every_leg_of_the_examples_is_read(shared, name):
    text = (shared / "inputs" / name).read_text()
    assert is_ssim(text)
    legs = read_ssim(io.StringIO(text))
    assert len(legs) == text.count("\n3")
    assert legs["departure local"].str.fullmatch(r"\d\d:\d\d").all()
    assert legs["days"].str.fullmatch(r"[1-7.]{7}").all()
    assert (pd.to_datetime(legs["valid from"]) <= pd.to_datetime(legs["valid to"])).all()
