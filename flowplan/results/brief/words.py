"""A sheet in words and tables of text. The terminal and the report only lay these out."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flowplan.errors import printable
from flowplan.results.brief.sheet import Sheet

_WIDTH = 100
#: An aircraft can usually fly this much above its best speed.
_SPARE_SPEED_PERCENT = 5
_CHANGES = {
    "new partner": "it has a new formation",
    "solo": "it has lost its formation",
    "kept": "its formation, or its lack of one, is as before",
    "left": "it or a partner had left, so it was not planned afresh",
}


class Section(NamedTuple):
    title: str
    rows: list[Sequence[str]]  # the first is the header
    sentences: list[str]


class Brief(dict[str, Any]):
    """One flight's sheet for its dispatcher. It is what `--json` prints, and shows as text."""

    def __repr__(self) -> str:
        lines = [title(self), self["notice"], *map(_wrapped, opening(self))]
        for section in [*sections(self), Section("Assumptions", [], self["notes"])]:
            lines += ["", section.title, *_aligned(section.rows)]
            lines += (_wrapped(sentence, "  ") for sentence in section.sentences)
        return printable("\n".join(lines))


def title(sheet: Sheet) -> str:
    return f"{sheet['flight_id']}, {_route(sheet)}, {sheet['aircraft']}"


def opening(sheet: Sheet) -> list[str]:
    names = _listed([partner["flight_id"] for partner in sheet["partners"]])
    why_solo = sheet["next_best"]["why_solo"] or ""
    lines = [
        f"Flies with {names} in {sheet['formation']}."
        if names
        else f"Flies solo. {why_solo}".strip()
    ]
    if change := sheet["change"]:
        was = f"with {change['old_partners']}" if change["old_partners"] else "solo"
        when = (
            f", taking off at {_time(change['old_departure_utc'])}"
            if change["old_departure_utc"]
            else ""
        )
        before = f" The old plan had it {was}{when}." if change["old_aircraft"] else ""
        lines.append(f"Planned again: {_CHANGES[change['change']]}.{before}")
    return lines


def sections(sheet: Sheet) -> list[Section]:
    every = (part(sheet) for part in (_partners, _times, _spacing, _legs, _fuel, _next_best))
    return [section for section in every if section.rows or section.sentences]


def _partners(sheet: Sheet) -> Section:
    rows = [
        (
            other["flight_id"],
            _route(other),
            other["aircraft"],
            _time(other["take_off_utc"]),
            _moved(other["takes_off_later_min"], "at the same time"),
        )
        for other in sheet["partners"]
    ]
    header = "Flight", "Route", "Aircraft", "Take-off, UTC", "Against this flight"
    return Section("Partners", _table(header, rows), [])


def _times(sheet: Sheet) -> Section:
    times, origin, destination = sheet["times"], sheet["origin"], sheet["destination"]
    events = [
        (
            f"{'Join' if event['event'] == 'join' else 'Part from'} {', '.join(event['flights'])}",
            _time(event["utc"]),
            _duration(event["after_take_off_min"]),
            event["position"],
        )
        for event in sheet["events"]
    ]
    rows = [
        ("Take-off", _time(times["take_off_utc"]), "", f"{origin}, on the runway"),
        *events,
        (
            "Landing",
            _time(times["landing_utc"]),
            _duration(times["airborne_min"]),
            f"{destination}, on the runway",
        ),
    ]
    if times["take_off_utc"] is None:
        sentences = ["It has no time of day, since the list gives none for it or for a partner."]
    else:
        rows.insert(0, ("Off-block", _time(times["off_block_utc"]), "", f"{origin}, at the gate"))
        rows.append(("On-block", _time(times["on_block_utc"]), "", f"{destination}, at the gate"))
        moved = _moved(times["shift_min"], "")
        listed = "its earliest time" if sheet["change"] else "its scheduled time"
        when = f"{moved} than" if moved else "at"
        sentences = [f"It takes off {when} {listed}, {_time(times['scheduled_utc'])}."]
    header = "Event", "UTC", "After take-off, h:min", "Where"
    return Section("Times", _table(header, rows), sentences)


def _spacing(sheet: Sheet) -> Section:
    slots, sentences = sheet["spacing"], []
    rows = [
        (
            slot["flight_id"],
            slot["wake_category"],
            _number(slot["minimum_s"]),
            _time(slot["planned_take_off_utc"]),
            _number(slot["delay_s"]),
            _number(slot["faster_percent"], 1),
        )
        for slot in slots
    ]
    if late := [slot for slot in slots if slot["delay_s"]]:
        sentences.append(f"{slots[0]['flight_id']} goes first.")
        last = max(late, key=lambda slot: slot["delay_s"])
        sentences.append(_catching_up(last))
        later = f"all that follows is {last['delay_s']:.0f} s later"
        sentences.append(f"Or the others lose time to match, and {later}.")
    elif slots:
        sentences.append("The planned take-offs are far enough apart.")
    header = "Flight", "Wake", "Least gap, s", "Planned, UTC", "Must wait, s", "Then faster by, %"
    return Section(
        f"Spacing at {sheet['origin']}", _table(header, rows), [" ".join(sentences)] * bool(slots)
    )


def _catching_up(slot: Sheet) -> str:
    name, faster = slot["flight_id"], slot["faster_percent"]
    if faster is None:
        return f"{name} cannot make up {slot['delay_s']:.0f} s before its join."
    doubt = f", which is over the usual {_SPARE_SPEED_PERCENT}% to spare"
    return (
        f"To join on time, {name} must make up {slot['delay_s']:.0f} s in "
        f"{slot['to_join_min']:.0f} min, by flying {faster:.1f}% faster"
        f"{doubt * (faster > _SPARE_SPEED_PERCENT)}."
    )


def _legs(sheet: Sheet) -> Section:
    places = {event["starts_leg"]: event["event"] for event in sheet["events"]}
    ends = [sheet["origin"], *(places.get(leg["leg"], "waypoint") for leg in sheet["legs"][1:])]
    rows = [
        (
            f"{start} to {end}",
            _role(leg),
            _number(leg["distance_nm"]),
            _duration(leg["duration_min"]),
            _number(leg["mach"], 3),
            _number(leg["speed_kt"]),
        )
        for leg, start, end in zip(
            sheet["legs"], ends, [*ends[1:], sheet["destination"]], strict=True
        )
    ]
    header = "Leg", "Role", "NM", "Time, h:min", "Mach", "True airspeed, kt"
    return Section("Legs", _table(header, rows), [])


def _role(leg: Sheet) -> str:
    match leg["role"]:
        case "follows":
            return f"Follows {leg['behind']}"
        case "leads":
            return f"Leads {', '.join(leg['with'])}"
        case "takes turns":
            return f"Takes turns with {', '.join(leg['with'])}"
    return "Alone"


def _fuel(sheet: Sheet) -> Section:
    fuel, count = sheet["fuel"], len(sheet["partners"])
    cases = {
        "As planned": fuel["fuel_kg"],
        "Solo, by its own best route": fuel["solo_fuel_kg"],
        f"If {'no partner comes' if count > 1 else 'the partner never comes'}": fuel[
            "unpartnered_fuel_kg"
        ],
    }
    rows = [
        (case, _number(kg), f"{kg - fuel['solo_fuel_kg']:+z,.0f}")
        for case, kg in cases.items()
        if kg is not None
    ]
    net = "net of the cost of time, " * sheet["assumptions"]["prices_time"]
    share = f"Its fair share of the formation's saving, {net}is {fuel['fair_share_kg']:z,.0f} kg."
    header = "This flight", "Burn, kg", "Against solo, kg"
    return Section(
        "Fuel", _table(header, rows), [share.replace("saving, is", "saving is")] * bool(count)
    )


def _next_best(sheet: Sheet) -> Section:
    rows = [
        (
            other["flight_id"],
            _route(other),
            other["aircraft"],
            _number(other["pair_net_saving_kg"]),
            f"in {other['formation']}" if other["formation"] else "solo",
        )
        for other in sheet["next_best"]["partners"]
    ]
    saving = f"The pair would save, {'net ' * sheet['assumptions']['prices_time']}kg"
    header = "Flight", "Route", "Aircraft", saving, "Now flies"
    return Section("Next best partners", _table(header, rows), [sheet["next_best"]["basis"]])


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """Without the columns that are blank, and so with no header if it has no row."""
    columns = (column for column in zip(header, *rows, strict=True) if any(column[1:]))
    return list(zip(*columns, strict=True))


def _route(flight: Sheet) -> str:
    return f"{flight['origin']}–{flight['destination']}"


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _number(value: float | None, decimals: int = 0) -> str:
    return "" if value is None else f"{value:z,.{decimals}f}"


def _time(utc: str | None) -> str:
    """To the second, since spacing is."""
    return "" if utc is None else utc.replace("T", " ").rstrip("Z") + ":00" * (utc.count(":") == 1)


def _duration(minutes: float | None) -> str:
    return "" if minutes is None else "{}:{:02}".format(*divmod(round(minutes), 60))


def _moved(minutes: float | None, unmoved: str) -> str:
    if minutes is None:
        return ""
    seconds = round(60 * abs(minutes))
    amount = f"{seconds} s" if seconds < 60 else f"{abs(minutes):,.1f} min"
    return f"{amount} {'later' if minutes > 0 else 'earlier'}" if seconds else unmoved


def _aligned(rows: list[Sequence[str]]) -> list[str]:
    cells = [[printable(cell).replace("\n", r"\n") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _wrapped(sentence: str, indent: str = "") -> str:
    return textwrap.fill(sentence, _WIDTH, initial_indent=indent, subsequent_indent=indent)
