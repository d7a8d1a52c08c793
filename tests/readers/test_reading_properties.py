"""A flight list reads the same however it is spelt, and damage never escapes as a crash."""

import csv
import gzip
import json
from contextlib import suppress

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import flowplan
from tests.readers.test_reading import xlsx

AIRPORTS = {
    "JFK": ("KJFK", "America/New_York"),
    "LHR": ("EGLL", "Europe/London"),
    "NAN": ("NFFN", "Pacific/Fiji"),
    "DEL": ("VIDP", "Asia/Kolkata"),
    "SYD": ("YSSY", "Australia/Sydney"),
}
TYPES = {"A345": "345", "B77W": "77W", "B789": "789", "A359": "Airbus A350-900"}
HEADERS = [
    ("origin", "destination", "aircraft"),
    ("From", "To", "Type"),
    ("DEP", "ARR", "EQUIP"),
    ("depApt", "arrApt", "A/C Type"),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%y", "%b %d, %Y", "%Y%m%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H%M", "%I:%M %p"]
pick = st.sampled_from


@st.composite
def spelt_lists(draw):
    """A file's bytes, and the flights in it."""
    # Days past the 12th settle the date order, and no clock changes in these months.
    times = st.builds(
        pd.Timestamp,
        st.just(2026),
        pick([1, 7]),
        st.integers(14, 27),
        st.integers(0, 23),
        st.integers(1, 59),
    )
    flight = st.tuples(st.permutations(list(AIRPORTS)), pick(list(TYPES)), times)
    flights = [
        (*ends[:2], kind, time.tz_localize("UTC"))
        for ends, kind, time in draw(st.lists(flight, min_size=1, max_size=4))
    ]
    icao, iata_types, local, one_cell = (draw(st.booleans()) for _ in range(4))
    headers, date, clock = draw(pick(HEADERS)), draw(pick(DATES)), draw(pick(CLOCKS))
    case, zone = draw(pick([str, str.lower, " {} ".format])), "local" if local else "UTC"
    rows = []
    for *ends, kind, time in flights:
        time = time.tz_convert(AIRPORTS[ends[0]][1]) if local else time
        cells = [AIRPORTS[code][0] if icao else code for code in ends] + [
            TYPES[kind] if iata_types else kind
        ]
        row = dict(zip(headers, map(case, cells), strict=True)) | {"Remarks": "a, b; c"}
        if one_cell:
            rows.append(row | {f"STD ({zone})": time.strftime(f"{date} {clock}")})
        else:
            rows.append(
                row | {"Date": time.strftime(date), f"Dep time {zone}": time.strftime(clock)}
            )
    frame = pd.DataFrame(rows)[draw(st.permutations(list(rows[0])))]

    container = draw(pick(["text", "text", "text", "xlsx", "parquet", "json"]))
    if container == "text":
        text = draw(pick(["", "Résumé of flights\n\n"])) + frame.to_csv(
            index=False,
            sep=draw(pick(",;\t|")),
            quoting=draw(pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        )
        text = text.replace("\n", draw(pick(["\n", "\r\n", "\r"])))
        data = text.encode(draw(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac-roman"])))
    else:
        data = {"xlsx": xlsx, "parquet": pd.DataFrame.to_parquet}.get(
            container, lambda _: json.dumps(rows).encode()
        )(frame)
    return gzip.compress(data, mtime=0) if draw(st.integers(0, 5)) == 5 else data, flights


def read(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "spelt"
    path.write_bytes(data)
    return flowplan.read_flights(path)


@settings(max_examples=80)
@given(spelt_lists())
def test_any_spelling_reads_back_the_same(tmp_path_factory, spelt):
    flights = read(tmp_path_factory, spelt[0])
    assert list(flights.iloc[:, 2:].itertuples(index=False, name=None)) == spelt[1]


@settings(max_examples=120)
@given(
    spelt_lists(),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 30), st.binary(max_size=4)),
        min_size=1,
        max_size=3,
    ),
)
def test_damage_is_read_or_refused(tmp_path_factory, spelt, wounds):
    data = spelt[0]
    for place, length, filling in wounds:
        start = int(place * len(data))
        data = data[:start] + filling + data[start + length :]
    with suppress(flowplan.FlowplanError):
        flights = read(tmp_path_factory, data)
        assert flights["flight_id"].is_unique
        assert (flights[["origin", "destination", "aircraft"]] != "").all(axis=None)
