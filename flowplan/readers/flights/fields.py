"""The names that flight lists give their columns."""

import re
from collections.abc import Callable

from flowplan.readers import stamps
from flowplan.readers.columns import Field, each

YES = frozenset({"Y", "YES", "TRUE", "T", "1", "*", "X"})
NO = frozenset({"N", "NO", "FALSE", "F", "0"})
_ROUTE = re.compile(r"(\w{3,4})\s*(?:[-–—/>→_ ,]+|TO)\s*(\w{3,4})|(\w{3})(\w{3})|(\w{4})(\w{4})")

_FROM = "(origin|orig|org|from|departure|depart|dept|dep|source|src|start|von|origen|origine)"
_TO = "(destination|dest|des|dst|to|arrival|arrive|arr|target|end|nach|ziel|destino)"
_CODE = "(iata|icao)?(code|cd|id)?(iata|icao)?"
_PORT = "(airport|aerodrome|arpt|apt|ap|port|station|stn)"
_AIRLINE = "(airline|carrier|al|cxr)"
_PLANNED = "(scheduled|sched|sch|planned|filed|published|pub|crs)"
_LEAVES = "(departure|depart|departs|dept|dep|offblock|takeoff|abflug)"
_WHEN = "(datetime|dateandtime|timestamp|time|tim|tm|zeit|at)"
_PLANE = "(aircraft|acft|ac|equipment|equip|eqpt|eqp|eqt|plane|airplane)"


def route_ends(text: str) -> list[str]:
    """The two codes of `ATL-BCN`, `ATL / BCN` or `ATLBCN`."""
    match = _ROUTE.fullmatch(text.upper())
    return [code for code in match.groups() if code] if match else []


def flight_fields(
    is_airport: Callable[[str], object], is_type: Callable[[str], object]
) -> dict[str, Field]:
    def end(word: str, *sure: str) -> Field:
        named = f"(est)?{word}{_PORT}{_CODE}|{_CODE}{word}{_PORT}?|{_PORT}{word}"
        return Field(
            (*sure, f"{word}(iata|icao|code)+"), each(is_airport), (f"{word}{_CODE}", named)
        )

    def place(word: str, axis: str) -> Field:
        return Field((f"{word}{_PORT}?{axis}(deg)?", f"{axis}{word}"))

    is_flag = each(lambda text: text.upper() in YES | NO | {"O"})
    return {
        "origin": end(_FROM, "origin|adep|depapt"),
        "destination": end(_TO, "destination|ades|arrapt"),
        "route": Field(
            (),
            each(lambda text: any(map(is_airport, route_ends(text)))),
            ("route|routing|sector|leg|segment|citypair|airportpair|od|fromto|market|strecke",),
        ),
        "aircraft": Field(
            (
                f"aircraft|inpacft|specific{_PLANE}(type)?{_CODE}|{_PLANE}?(sub)?type(code|designator)",
                f"{_CODE}{_PLANE}(sub)?(type|typ){_CODE}|equipment|equip",
            ),
            each(is_type),
            (
                f"{_CODE}{_PLANE}{_CODE}|{_CODE}type{_CODE}|typ|flugzeug(typ)?",
                f"(gen|general){_PLANE}{_CODE}",
                f"{_PLANE}?(model|name)|(sub)?fleet(type)?",
            ),
        ),
        "departure": Field(
            (f"std|{_PLANNED}?{_LEAVES}{_WHEN}|sobt|firstseen",),
            stamps.have_clocks,
            (
                f"{_PLANNED}?{_LEAVES}{_PLANNED}?{_WHEN}?",
                f"(estimated|actual|act)?{_LEAVES}(actual)?{_WHEN}?|etd|atd|eobt|aobt|atot",
                f"(start)?{_WHEN}|start|{_LEAVES}date|date",
            ),
        ),
        "date": Field(
            (f"(flight|flt|fl|{_PLANNED}?{_LEAVES}|service|operating)date|dof|dateofflight",),
            stamps.have_dates,
            (f"date|datum|day|{_LEAVES}day|{_LEAVES}",),
        ),
        "days": Field(
            ("(op|operating|operational|operation)days(ofweek)?|daysof(op|operation|week)s?|doop",),
            each(stamps.weekdays),
            ("days|dow|weekdays?|dayofweek|day|frequency|freq|pattern",),
        ),
        "valid_from": Field(
            ("(eff|effective|valid|validity|period)(from|start|date|fromdate)",),
            stamps.have_dates,
            ("eff|effective|(from|start|first|begin)(date)?|datefrom",),
        ),
        "valid_to": Field(
            (
                "(eff|effective|valid|validity|period)(to|until|till|end|todate)|(disc|discontinued?)date",
            ),
            stamps.have_dates,
            ("disc|discontinued?|(to|end|last|until|till)(date)?|dateto",),
        ),
        "every_weeks": Field(("everyweeks|frequencyrate",)),
        "utc_offset": Field(
            (),
            each(lambda text: stamps.offset_min(text) is not None),
            (f"{_LEAVES}?(offset|variation)",),
        ),
        "flight_id": Field(
            (
                "flightid",
                "(flight|flt|flug)(no|nr|num|number|nummer|code|designator|id|iata)?|ident|number",
            ),
            doubtful=("callsign|flighticao", "id"),
        ),
        "airline": Field(
            (f"{_CODE}(mkt|marketing|published|pub|reporting)?{_AIRLINE}(designator)?{_CODE}1?",),
            each(lambda text: len(text) <= 3),
            (f"{_AIRLINE}name|airco",),
        ),
        "operator": Field(
            (f"(op|operating)(unique)?{_AIRLINE}{_CODE}|(ac|aircraft)?operator{_CODE}|operatedby",)
        ),
        "codeshare": Field(
            (), is_flag, ("(is)?(codeshare|duplicate)d?(flag|ind|indicator|marker)?",)
        ),
        "operating": Field((), is_flag, ("(is)?operating(flag|ind|indicator|marker|flight)?",)),
        "cancelled": Field((), is_flag, ("(is)?cancell?ed",)),
        "service": Field((), each(lambda text: len(text) == 1), ("(service|svc)(type)?(code)?",)),
        "stops": Field(("(no|num|number)?(of)?stops",)),
        "origin_lat": place(f"({_FROM}|adep)", "lat(itude)?"),
        "origin_lon": place(f"({_FROM}|adep)", "(lon|lng|long|longitude)"),
        "destination_lat": place(f"({_TO}|ades)", "lat(itude)?"),
        "destination_lon": place(f"({_TO}|ades)", "(lon|lng|long|longitude)"),
    }
