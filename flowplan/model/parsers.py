"""An option's value, from text or from Python. A parser's ValueError says what to give instead."""

import datetime as dt
import math
import os
import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any
from zoneinfo import available_timezones

from flowplan.errors import FlowplanError
from flowplan.model.presets import BY_MASS, is_by_mass

Parser = Callable[[Any], Any]
_MOST_DAYS = 2000
PARTNER_WORDS = ("any", "alliance", "airline")


def between(low: float, high: float = math.inf, *, whole: bool = False) -> Parser:
    limits = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"

    def parse(value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not (math.isfinite(number) and low <= number <= high) or (whole and number % 1):
            raise ValueError(f"Give a {'whole ' * whole}number {limits}")
        return int(number) if whole else number

    return parse


def choice(*words: str) -> dict[str, Any]:
    def parse(value: Any) -> str:
        if str(value).lower() not in words:
            raise ValueError(f"Give one of {', '.join(words)}")
        return str(value).lower()

    return {"parse": parse, "metavar": "|".join(words)}


def parse_switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("Give true or false")
    return bool(value)


def parse_path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError("Give a path")
    return str(os.fspath(value))


def parse_address(value: Any) -> str:
    match = re.fullmatch(r"(.*):(\d{1,5})|(\d{1,5})", str(value))
    if not match or int(port := match[2] or match[3]) > 65535:
        raise ValueError("Give a host and a port, such as 127.0.0.1:8787")
    return f"{match[1] or '127.0.0.1'}:{port}"  # to Dask, no host would mean every interface


def parse_scheduler(value: Any) -> str:
    if not re.fullmatch(r"((tcp|tls|wss?)://)?[\w.:\[\]-]+:\d{1,5}(/[\w./-]*)?", str(value)):
        raise ValueError("Give an address such as tcp://head:8786 or tls://head:8786")
    return str(value)


def parse_point(at: str) -> tuple[float, float]:
    """The latitude and longitude of a command's --at."""
    try:
        lat, lon = map(float, at.split(","))
    except ValueError:
        lat = lon = math.nan
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise FlowplanError(f"--at cannot be {at!r}. Give degrees north and east, as --at=50,-30.")
    return lat, lon


def parse_table(value: Any) -> Any:
    return value if hasattr(value, "columns") else parse_path(value)


def parse_wake(value: Any) -> Any:
    if is_by_mass(value):
        return BY_MASS
    table = parse_table(value)
    return f"./{table}" if is_by_mass(table) else table  # a Path is always a file


def parse_winds(value: Any) -> tuple[Any, ...]:
    given = value if isinstance(value, list | tuple) else [value]
    try:
        return tuple(wind if hasattr(wind, "data_vars") else parse_path(wind) for wind in given)
    except ValueError:
        raise ValueError("Give a path, a URL or an xarray Dataset") from None


@dataclass(frozen=True)
class Drawn:
    """Areas that were given as a Python object, as plain data."""

    name: str  # its kind and a checksum, which tell one scenario from another
    geojson: Mapping[str, Any] = field(compare=False, repr=False)
    crs: str | None

    def __str__(self) -> str:
        return self.name


def is_area_code(text: str) -> bool:
    """Any other text is a path or a URL."""
    return bool(re.fullmatch(r"[\w -]+", text))


def area_items(value: Any) -> list[Any]:
    """Those of a list, or of text with commas that is not itself a path or a URL."""
    if isinstance(value, list | tuple):
        return [
            item
            for each in value
            for item in (area_items(each) if isinstance(each, str) else [each])
        ]
    is_whole = not isinstance(value, str) or re.match(r"\w+://", value) or os.path.exists(value)  # noqa: PTH110 (Path raises for a long name)
    return [value] if is_whole else listed(value)


def is_none(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.lower() == "none")


def parse_areas(value: Any) -> tuple[str | Drawn, ...]:
    items = area_items(value)
    if all(map(is_none, items)):
        return ()
    if any(map(is_none, items)):
        raise ValueError("Give none alone")
    return tuple(map(_area, items))


def _area(value: Any) -> str | Drawn:
    if isinstance(value, Drawn):
        return value
    if isinstance(value, str | os.PathLike) and (text := os.fspath(value)):
        return text if isinstance(value, str) or not is_area_code(text) else f"./{text}"
    if not isinstance(geojson := getattr(value, "__geo_interface__", value), Mapping):
        raise ValueError("Give codes such as RU,UKBV, north-atlantic, files, or shapes")
    crs = getattr(value, "crs", None)  # a GeoDataFrame's interface leaves it out
    name = f"{geojson.get('type')}-{zlib.crc32(repr(geojson).encode()):08x}"
    return Drawn(name, geojson, None if crs is None else str(crs))


def parse_exemptions(value: Any) -> tuple[str, ...]:
    """Each as AREA=AIRLINE,AIRLINE."""
    if isinstance(value, Mapping):
        value = [f"{area}={','.join(map(str, listed(who)))}" for area, who in value.items()]
    items = value if isinstance(value, list | tuple) else [value]
    if all(map(is_none, items)):
        return ()
    parts = [item.rpartition("=") if isinstance(item, str) else ("", "", "") for item in items]
    if not all(area.strip() and airlines.strip(", ") for area, _, airlines in parts):
        raise ValueError("Give an area and the airlines that may enter it, such as RU=CA,MU")
    return tuple(f"{area.strip()}={','.join(parse_codes(who))}" for area, _, who in parts)


def parse_time(value: Any) -> dt.datetime:
    try:
        time = dt.datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError("Give a time such as 2026-07-14T12:00") from None
    return time.astimezone(dt.UTC).replace(tzinfo=None) if time.tzinfo else time


def parse_moment(value: Any) -> str | dt.datetime:
    """Only the flights can tell whether it needs a date."""
    if isinstance(value, dt.datetime):
        return value
    if not isinstance(value, str | dt.time) or not str(value).strip():
        raise ValueError("Give a time such as 21:30 or 2026-07-14T21:30Z")
    return str(value)


def listed(value: Any) -> list[Any]:
    """The items of a list, or of text with commas."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def parse_codes(value: Any) -> tuple[str, ...]:
    if not (codes := tuple(str(code).upper() for code in listed(value) if code)):
        raise ValueError("Give codes with commas between them")
    return codes


def parse_followers(value: Any) -> tuple[str, ...]:
    """Each as TYPE, AIRLINE:TYPE or AIRLINE:*."""
    codes = tuple(re.sub(r"\s*:\s*", ":", code) for code in parse_codes(value))
    if not all(re.fullmatch(r"([^:*]+:)?[^:*]+|[^:*]+:\*", code) for code in codes):
        raise ValueError("Give types, or an airline's aircraft, as in A359,LH:*,BA:B789")
    return codes


def parse_groups(value: Any) -> tuple[str, ...]:
    """Each as A+B. A flight's own name may hold a plus, so only the list can tell its members."""
    items = value if isinstance(value, list | tuple) else [value]
    if all(map(is_none, items)):
        return ()
    groups = [
        "+".join(map(str, item)) if isinstance(item, list | tuple) else item for item in items
    ]
    if not all(isinstance(group, str) and re.fullmatch(r".+\+.+", group) for group in groups):
        raise ValueError("Give two or more flights with + between them, such as BA117+VS3")
    return tuple(dict.fromkeys(group.strip() for group in groups))


def parse_currency(value: Any) -> str:
    if not isinstance(value, str) or not 0 < len(code := value.strip()) <= 12:
        raise ValueError("Give a short label, such as EUR")
    return code.upper() if re.fullmatch("[a-z]{3}", code) else code


def parse_partners(value: Any) -> str | tuple[str, ...]:
    if str(value).lower() in PARTNER_WORDS:
        return str(value).lower()
    codes = tuple(sorted({str(code).upper() for code in listed(value) if code}))
    if not codes or "ANY" in codes or not all(re.fullmatch(r"[A-Z0-9]{2,3}", c) for c in codes):
        raise ValueError("Give one of any, alliance, airline, or airline codes such as DL,KL,AF")
    return codes


def parse_date(value: Any) -> dt.date:
    try:
        return dt.date.fromisoformat(str(value).removesuffix(" 00:00:00"))
    except ValueError:
        instead = ". A period is for `flowplan sweep`" * (".." in str(value))
        raise ValueError(f"Give a date such as 2026-07-14{instead}") from None


def parse_period(value: str) -> list[dt.date]:
    """Every date of `FIRST..LAST`."""
    try:
        first, last = (dt.date.fromisoformat(text.strip()) for text in value.split(".."))
    except ValueError:
        raise ValueError("Give two dates, as in 2026-07-01..2026-07-31") from None
    if not 0 <= (last - first).days < _MOST_DAYS:
        raise ValueError(f"Give the earlier date first, and at most {_MOST_DAYS:,} days")
    return [first + dt.timedelta(days) for days in range((last - first).days + 1)]


def parse_zone(value: Any) -> str:
    if str(value).lower() in ("utc", "local"):
        return str(value).lower()
    zones = {zone.lower(): zone for zone in available_timezones() if "/" in zone}
    if str(value).lower() not in zones:
        raise ValueError("Give one of utc, local, or a zone such as America/Sao_Paulo")
    return zones[str(value).lower()]


def parse_columns(value: Any) -> tuple[tuple[str, str], ...]:
    given = (
        [f"{name}={header}" for name, header in value.items()]
        if isinstance(value, Mapping)
        else value
    )
    pairs = [
        str(text).partition("=") for text in (given if isinstance(given, list | tuple) else [given])
    ]
    if not all(name and header for name, _, header in pairs):
        raise ValueError("Give a field and the file's header for it, such as origin=From")
    return tuple((name.strip().lower(), header) for name, _, header in pairs)


def parse_discounts(value: Any) -> tuple[float, ...]:
    try:
        discounts = tuple(map(float, listed(value)))
    except (TypeError, ValueError):
        raise ValueError("Give numbers from size 2 up, such as 0.9,0.85") from None
    for size, (smaller, discount) in enumerate(pairwise((1.0, *discounts)), start=2):
        if not 0 < discount <= 1:
            raise ValueError(f"The discount for size {size} must be above 0 and at most 1")
        if discount > smaller:
            raise ValueError(f"It rises at size {size}; give at most {smaller:g} there")
    return discounts
