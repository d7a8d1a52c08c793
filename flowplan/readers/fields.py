"""The names that flight lists give their columns."""

import re
from collections.abc import Callable

from flowplan.readers import stamps
from flowplan.readers.cells import Column, number_in, truth
from flowplan.readers.columns import Field, each

_ROUTE = re.compile(r"(\w{3,4})\s*(?:[-–—/>→_ ,]+|TO)\s*(\w{3,4})|(\w{3})(\w{3})|(\w{4})(\w{4})")

_FROM = "(origin|orig|org|from|departure|depart|dept|dep|dpt|source|src|start|von|origen|origine)"
_TO = "(destination|dest|des|dst|to|arrival|arrive|arr|target|end|nach|ziel|destino)"
_CODE = "(iata|icao)?(code|cd|id)?(iata|icao)?"
_PORT = "(airport|aerodrome|arpt|apt|ap|port|station|stn)"
_AIRLINE = "(airline|carrier|al|cxr)"
_PLANNED = (
    "(scheduled?|sched|schd|sch|skd|planned|plan|filed|published|pub|crs|previst[oa]|"
    "programad[oa]|prevue?|geplante?)"
)
_ACTUAL = "(actual|act|real|reel|reelle|tatsachliche?)"
_ESTIMATED = "(estimated?|est|revised|expected|predicted)"
LEAVES = (
    "(departure|depart|departs|dept|dep|dpt|offblock|takeoff|abflug|partida|salida|partenza|"
    "vertrek)"
)
_WHEN = "(datetime|dateandtime|timestamp|time|tim|tm|zeit|at|hora|horario|heure|ora|tijd)"
_FILLER = f"({_WHEN}|of|de|di|gate|flight|epoch|unix|iso|ts)"
_PLANE = "(aircraft|acft|ac|equipment|equip|eqpt|eqp|eqt|plane|airplane)"


def _in_any_order(*needed: str) -> str:
    """A header of just these words and fillers."""
    return "".join(f"(?=.*{word})" for word in needed) + f"({'|'.join(needed)}|{_FILLER}){{1,5}}"


_GOES = f"({LEAVES}|out|off)"
#: Headers of a departure as it was planned, as it is expected, and as it came about.
SCHEDULED = f"std|sobt|stod|{_in_any_order(_PLANNED, _GOES)}"
ESTIMATED = f"etd|eobt|{_in_any_order(_ESTIMATED, _GOES)}"
OBSERVED = f"atd|aobt|atot|firstseen|wheelsoff|{_in_any_order(_ACTUAL, _GOES)}"
#: Headers of a time that does not say what it is the time of.
UNMARKED = f"(start)?{_WHEN}|start|{LEAVES}date|date"
ARRIVAL_TIME = (
    f"sta|eta|ata|(?=.*({_PLANNED}|{_ACTUAL}|{_ESTIMATED}|{_WHEN}))(?=.*((?<!c)arr|ankunft)).*"
)


def route_ends(text: str) -> list[str]:
    """The two codes of `ATL-BCN`, `ATL / BCN` or `ATLBCN`."""
    match = _ROUTE.fullmatch(text.upper())
    return [code for code in match.groups() if code] if match else []


def flight_fields(
    is_airport: Callable[[str], object], is_type: Callable[[str], object]
) -> dict[str, Field]:
    def end(word: str, *sure: str) -> Field:
        named = f"(est|{_PLANNED})?{word}{_PORT}?{_CODE}|{_CODE}{word}{_PORT}?|{_PORT}{word}{_CODE}"
        return Field(
            (*sure, f"{word}(iata|icao|code)+"), each(is_airport), (f"{word}{_CODE}", named)
        )

    def place(word: str, axis: str) -> Field:
        return Field((f"{word}{_PORT}?{axis}(deg)?", f"{axis}{word}"))

    def number(low: int, high: int) -> Callable[[Column], Column]:
        return each(lambda text: low <= number_in(text, low, high))

    is_flag = each(lambda text: truth(text) is not None or text.upper() == "O")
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
                "fluggerat|(flugzeug)?muster|aeronave|avion|appareil|aeromobile|toestel",
                f"(gen|general){_PLANE}{_CODE}",
                f"{_PLANE}?(model|name)|(sub)?fleets?(type)?",
                f"{_PLANE}model(code|text|name)",
            ),
        ),
        "bts_type": Field(()),
        "iata_type": Field(()),
        "departure": Field(
            (f"std|{_PLANNED}?{LEAVES}{_WHEN}|sobt|firstseen",),
            stamps.have_clocks,
            (
                SCHEDULED,
                f"{_in_any_order(LEAVES)}|d{_WHEN}|{_in_any_order(_PLANNED, _WHEN)}",
                _PLANNED,
                ESTIMATED,
                OBSERVED,
                UNMARKED,
            ),
        ),
        "date": Field(
            (f"(flight|flt|fl|{_PLANNED}?{LEAVES}|service|operating)date|dof|dateofflight",),
            stamps.have_dates,
            (f"date|datum|day|{LEAVES}day|{LEAVES}",),
        ),
        "delay": Field((), number(-1440, 4320), (f"{LEAVES}?delay(min|mins|minutes)?",)),
        "year": Field((), number(0, 2200), ("year|yr|jahr|ano|annee|anno",)),
        "month": Field(
            (),
            each(
                lambda text: stamps.day_of(f"1 {text} 2020").dmy >= 0 or number_in(text, 1, 12) > 0
            ),
            ("month|mo|mon|monat|mes|mois|mese",),
        ),
        "day_of_month": Field((), number(1, 31), ("dayof(the)?month|dom|daymonth|dia|giorno",)),
        "hour": Field((), number(0, 24), (f"{_PLANNED}?{LEAVES}?(hour|hr)",)),
        "minute": Field((), number(0, 59), (f"{_PLANNED}?{LEAVES}?(minute|min)",)),
        "days": Field(
            ("(op|operating|operational|operation)days(ofweek)?|daysof(op|operation|week)s?|doop",),
            each(lambda text: stamps.weekdays(text) or number_in(text, 1, 31) > 0),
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
            (f"{LEAVES}?(offset|variation)",),
        ),
        "max_early_min": Field(("max(imum)?early(min|mins|minutes)?",)),
        "max_late_min": Field(("max(imum)?late(min|mins|minutes)?",)),
        "flight_id": Field(
            (
                "flightid",
                "(flight|flt|flug)(no|nr|num|number|nummer|code|designator|id|iata)?|ident|number",
            ),
            doubtful=(
                "(d|dep|op|mkt)?(carrier)?(flight|flt|fl)(no|num|number|name)?(reportingairline)?",
                "numero(de|do)?(voo|vuelo|vol|volo)|vuelo|voo|volo",
                "callsign|flighticao",
                "id",
            ),
        ),
        "airline": Field(
            (f"{_CODE}(mkt|marketing|published|pub|reporting)?{_AIRLINE}(designator)?{_CODE}1?",),
            each(lambda text: len(text) <= 3),
            (f"{_AIRLINE}name|airco|unique{_AIRLINE}|siglaicaoempresaaerea",),
        ),
        "operator": Field(
            (
                f"(op|operating)(unique)?{_AIRLINE}{_CODE}|(ac|aircraft)?operator{_CODE}|operatedby|operatingas",
            )
        ),
        "codeshare": Field(
            (), is_flag, ("(is)?(codeshare|duplicate)d?(flag|ind|indicator|marker)?",)
        ),
        "operating": Field(
            (), is_flag, ("(is)?operat(ing|or)(flag|ind|indicator|marker|flight)?",)
        ),
        "cancelled": Field((), is_flag, ("(is)?cancell?ed",)),
        "active": Field((), is_flag, ("(is)?active",)),
        "service": Field((), each(lambda text: len(text) == 1), ("(service|svc)(type)?(code)?",)),
        "stops": Field(("(no|num|number)?(of)?stops",)),
        "origin_lat": place(f"({_FROM}|adep)", "lat(itude)?"),
        "origin_lon": place(f"({_FROM}|adep)", "(lon|lng|long|longitude)"),
        "destination_lat": place(f"({_TO}|ades)", "lat(itude)?"),
        "destination_lon": place(f"({_TO}|ades)", "(lon|lng|long|longitude)"),
    }
