"""The names that the tables beside a flight list give their columns."""

import re

from flowplan.readers import stamps
from flowplan.readers.cancellations import CANCELLED_HEADER, STATUS_HEADER, is_going
from flowplan.readers.cells import Column, number_in, truth
from flowplan.readers.columns import Field, each
from flowplan.readers.fields import ESTIMATED, LEAVES, OBSERVED, SCHEDULED, flight_fields
from flowplan.readers.numbers import minutes_in

#: What each figure of an airport or an aircraft can be.
RANGES = {
    "lat": (-90, 90),
    "lon": (-180, 360),
    "zero_fuel_mass_kg": (1000, 1e6),
    "gamma": (1e-4, 1),
    "fuel_kg_per_km": (0.05, 100),
    "speed_kmh": (100, 2500),
    "climb_km": (0, 2000),
    "descent_km": (0, 2000),
    "min_speed_kmh": (50, 2500),
    "max_speed_kmh": (100, 3000),
    "speed_penalty": (0, 100),
    "range_km": (100, 40_000),
}
#: For the names alone: what the values must be depends on the user's airports and aircraft.
FLIGHT_FIELDS = flight_fields(bool, bool)

#: Headers that do not say whether a time is the old one or the new.
PLAIN_DEPARTURE = f"{LEAVES}(date)?(time)?|time"

_AT_GATE = "(?!.*off(time)?$|atot|firstseen)"  # a take-off would add the taxi to the delay
_UNIT = "(in)?(min|mins|minutes?|minuten|minutos|m|s|sec|secs|seconds|h|hrs|hours)"
_LATE = "(delay|delayed|late|lateness|verspatung|atraso|retard|retraso|ritardo|vertraging)"
_NEW = "(new|revised|updated|earliest|neue[rs]?)"
_PLANE = "(aircraft|ac|acft)?(type|typ)?(icao|iata)?(code)?"


def _are_minutes(sample: Column) -> Column:
    is_number = each(lambda text: abs(minutes_in(text)) >= 0)(sample)
    return is_number & (not is_flag(sample))


def is_flag(values: Column) -> bool:
    """Whether a column holds both yes and no, and nothing else."""
    return {truth(text) for text in values.unique() if text} == {True, False}


def _are_directions(sample: Column) -> Column:
    return each(lambda text: is_arrival(text) is not None)(sample)


def is_arrival(text: str) -> bool | None:
    """None if the text names no direction."""
    words = {
        True: "a|arr|arrivals?|arriving|in|inbound|landing|ankunft|chegada|pouso|llegada|arrivée",
        False: "d|dep|departures?|departing|out|outbound|take.?off|abflug|partida|decolagem|"
        "salida|départ",
    }
    return next((way for way in words if re.fullmatch(words[way], text, re.IGNORECASE)), None)


def _number(name: str, *names: str) -> Field:
    return Field(names, each(lambda text: number_in(text, *RANGES[name]) >= RANGES[name][0]))


# BTS files have both, and there DepDelayMinutes shows an early departure as 0.
_DELAY = Field(
    (f"{LEAVES}{_LATE}", f"{LEAVES}{_LATE}{_UNIT}|{_LATE}{LEAVES}({_UNIT})?", "delaymin"),
    _are_minutes,
    (
        f"{LEAVES}delaynew|(gate|out|std){_LATE}({_UNIT})?",
        f"{_LATE}(by|time)?{_UNIT}|{_UNIT}(of)?{_LATE}",
        f"{_LATE}(by|time)?",
    ),
)
_CANCELLATIONS = {
    "cancelled": Field((CANCELLED_HEADER,)),
    "status": Field((f"(?!state$)({STATUS_HEADER})",), each(is_going), ("state",)),
}
_is_code = each(lambda text: re.fullmatch(r"\w{2,4}|[A-Z\d-]{2,8}", text))

#: By kind of table, which is also what `--column` calls it.
FIELDS: dict[str, dict[str, Field]] = {
    "delays": {
        "delay_min": _DELAY,
        "airport": Field(
            (*FLIGHT_FIELDS["origin"].names, "airport(code)?"),
            doubtful=(
                *FLIGHT_FIELDS["origin"].doubtful,
                "(airport|apt|station)(iata|icao)?(code)?",
            ),
        ),
        **_CANCELLATIONS,
        "direction": Field(
            (),
            _are_directions,
            (".*(direction|movement|phase|arrdep|deparr).*|(flight)?(type|kind)|ad|da|dir|leg",),
        ),
        "arrival": Field((), each(lambda text: truth(text) is not None), ("(is)?arrival",)),
        "scheduled": Field(
            (), stamps.have_clocks, (f"{_AT_GATE}({SCHEDULED})", "(sched(uled)?|planned)(time)?")
        ),
        "actual": Field(
            (),
            stamps.have_clocks,
            (f"{_AT_GATE}({OBSERVED})", "actual(time)?|departed", PLAIN_DEPARTURE),
        ),
    },
    "updates": {
        "flight_id": FLIGHT_FIELDS["flight_id"],
        "airline": FLIGHT_FIELDS["airline"],
        "departure": Field(
            (
                OBSERVED,
                f"{_NEW}({LEAVES}|etd|std|offblock)?(time)?|{ESTIMATED}|tobt|estimated|expected",
                PLAIN_DEPARTURE,
            ),
        ),
        "date": FLIGHT_FIELDS["date"],
        "delay_min": Field((*_DELAY.names, *_DELAY.doubtful), _are_minutes),
        **_CANCELLATIONS,
        "aircraft": Field(
            (f"{_NEW}({_PLANE}|equipment)", *FLIGHT_FIELDS["aircraft"].names),
            doubtful=FLIGHT_FIELDS["aircraft"].doubtful,
        ),
    },
    "wake": {
        "leader": Field((f"(leader|lead|leading|ahead|front){_PLANE}",)),
        "follower": Field((f"(follower|following|trail(er|ing)?|behind|wingman){_PLANE}",)),
        "saving_percent": Field(
            ("(follower)?(fuel)?savings?(in)?(percent|pct)", "(follower)?(fuel)?savings?"),
            each(lambda text: number_in(text.rstrip("% "), 0, 100) >= 0),
            (".*(saving|saved|reduction|benefit)s?(percent|percentage|pct|fraction)?|percent",),
        ),
    },
    "alliances": {
        "airline": Field(
            (
                "(airline|carrier|member)?(iata|icao)(code|designator)?|(airline|carrier)?code",
                "(member)?(airline|carrier|member|operator)(name)?",
            ),
            doubtful=("name",),
        ),
        "alliance": Field(
            ("(airline|global)?alliance(name)?|allianz|alianza", "group|team|partnership")
        ),
    },
    "airports": {
        "code": Field(
            (
                "(airport)?code",
                "(airport|code)?iata(code)?",
                "(airport|code)?icao(code)?",
                "ident|airport",
            ),
            _is_code,
            ("gpscode", "faa|lid|locid"),
        ),
        "lat": _number("lat", "(airport)?lat(itude)?(deg|degrees|dd)?"),
        "lon": _number("lon", "(airport)?(lon|lng|long|longitude)(deg|degrees|dd)?"),
        "tz": Field(
            ("tz|timezone",),
            each(lambda text: "/" in text or text == "UTC"),
            (".*(tz|timezone|olson).*",),
        ),
        "country": Field(("isocountry(code)?|country(code|iso)(2|3)?", "country(name)?")),
    },
    "aircraft": {
        "type": Field(
            ("(aircraft|ac|icao)?type(code|designator)?|aircraft|icao(code)?|designator|code",),
            _is_code,
        ),
        "name": Field(("name",)),
    }
    | {name: _number(name, name.replace("_", "")) for name in list(RANGES)[2:]}
    | {
        "zero_fuel_mass_kg": _number("zero_fuel_mass_kg", "(zerofuel(mass|weight)|zf[mw])kg"),
        "fuel_kg_per_km": _number("fuel_kg_per_km", "fuel(burn)?kg(per)?km"),
        "speed_kmh": _number("speed_kmh", "(cruise)?speedkm(per)?h"),
    },
}
