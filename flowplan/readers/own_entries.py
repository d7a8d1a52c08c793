"""A user's own airports and aircraft types, which are laid over the built-in ones."""

from collections.abc import Mapping
from zoneinfo import available_timezones

import pandas as pd

from flowplan.model.schedule import AIRCRAFT_FIGURES, SPEED_FIGURES
from flowplan.readers.aircraft_codes import designate
from flowplan.readers.cells import Column, per_value
from flowplan.readers.choices import Choices
from flowplan.readers.countries import country_code
from flowplan.readers.ledger import Cause
from flowplan.readers.numbers import degrees_in
from flowplan.readers.side_fields import FIELDS, RANGES
from flowplan.readers.side_table import Account, SideTable, some_of
from flowplan.readers.sources import Source

_OPTIONAL = [*SPEED_FIGURES, "range_km"]


def read_airports(
    source: Source, choices: Choices, aliases: Mapping[str, str]
) -> tuple[Account, dict[str, str]]:
    """The rows, and the `code` for each code that they give. `aliases` are the built-in ones."""
    side = SideTable(source, "airports", choices)
    _require_columns(side, "code", ["lat", "lon"])
    side.found["code"].sort(key=lambda column: column.zone == "local")  # a local code comes last
    columns = [column.str.upper() for column in side.every("code")]
    code = _airport_codes(side, columns, aliases)
    is_known = per_value(code, aliases.__contains__, bool)
    rows = pd.DataFrame({"code": code})
    for axis in ("lat", "lon"):
        degrees = per_value(side[axis], degrees_in, float).fillna(side.numbers(axis, *RANGES[axis]))
        rows[axis] = _checked(side, axis, degrees.where(degrees.between(*RANGES[axis])), is_known)
    if "tz" in side:
        zones = side["tz"].mask(side["tz"].isin(["", "NA"]))
        is_zone = zones.isin(available_timezones()) | zones.isna()
        side.require(is_zone, zones, "a time zone such as Europe/Paris")
        rows["tz"] = zones
    if "country" in side:
        rows["country"] = _countries(side)
    rows = _each_once(side, rows)
    others = {
        other: own
        for column in columns[:0:-1]
        for other, own in zip(column[rows.index], rows["code"], strict=True)
        if other and other not in aliases
    }
    return side.account(rows), others | {own: own for own in rows["code"]}


def read_aircraft(
    source: Source, choices: Choices, known: "pd.Index[str]", *, with_speeds: bool
) -> Account:
    """`known` are the built-in types. Speed ranges that are not wanted may hold anything."""
    side = SideTable(source, "aircraft", choices)
    _require_columns(side, "type", AIRCRAFT_FIGURES)
    written = side["type"].str.upper()
    # A complete row may define a type under any name. Another can only amend a known one.
    is_complete = pd.concat([side[name] != "" for name in AIRCRAFT_FIGURES], axis=1).all(axis=1)
    meant = per_value(written, lambda text: named.icao if (named := designate(text)) else text)
    types = written.where(is_complete | written.isin(known) | ~meant.isin(known), meant)
    if len(renamed := (written + " as " + types)[written != types]):
        side.note(f"Read {some_of(renamed)}.")
    rows = pd.DataFrame({"type": types})
    if "name" in side:
        rows["name"] = side["name"].mask(side["name"] == "")
    for name in [*AIRCRAFT_FIGURES, *_OPTIONAL]:
        if with_speeds or name not in SPEED_FIGURES:
            may_be_blank = types.isin(known) | (name in _OPTIONAL)
            rows[name] = _checked(side, name, side.numbers(name, *RANGES[name]), may_be_blank)
    if not with_speeds and (unread := [name for name in SPEED_FIGURES if name in side]):
        side.note(f"To use {', '.join(unread)}, mend them and pass --speed best or meet.")
    return side.account(_each_once(side, rows))


def _require_columns(side: SideTable, key: str, figures: list[str]) -> None:
    others = [field for field in FIELDS[side.kind] if field in side and field not in (key, "name")]
    if key not in side or not others:
        lacking = figures[0] if key in side else key
        raise side.lacks(lacking, f"the columns {', '.join([key, *figures])}")
    side.ledger.require_usable(side.name)
    is_bare = pd.concat([side.found[field][0].values == "" for field in others], axis=1).all(axis=1)
    is_code = side[key].str.fullmatch(r"\w{2,4}")
    side.ledger.leave_out(is_bare & ~is_code, Cause("neither a code nor a figure"), side[key])


def _airport_codes(side: SideTable, columns: list[Column], aliases: Mapping[str, str]) -> Column:
    """A row goes by its first code, so an airfield with no IATA code goes by another."""
    first = written = columns[0]
    for column in columns[1:]:
        written = written.mask(written == "", column)
    code = per_value(written, lambda text: aliases.get(text, text))
    if len(columns) > 1:
        side.ledger.leave_out(code == "", Cause("no code"))
        # Local codes of three letters are often some other airport's IATA code.
        is_iata = written.str.fullmatch("[A-Z]{3}") & per_value(written, aliases.__contains__, bool)
        is_taken = is_iata | code.isin(code[first != ""]) | code.duplicated()
        side.ledger.leave_out(is_taken & (first == ""), Cause("another airport's code"), written)
    return code


def _countries(side: SideTable) -> Column:
    written = side["country"]
    codes = per_value(written, country_code)
    if len(unknown := written[(codes == "") & (written != "")].unique()):
        side.note(
            f"No country is known as {some_of(map(repr, unknown))}, so --from and --to may miss "
            "its airports. Write its ISO code, such as GB."
        )
    codes = codes.mask((codes == "") & written.str.isupper(), written)  # a region of the user's own
    return codes.mask(codes == "")


def _checked(side: SideTable, name: str, values: Column, may_be_blank: Column) -> Column:
    is_fine = values.notna() | ((side[name] == "") & may_be_blank) | ~side.ledger.kept
    what = "a number from {:g} to {:g}".format(*RANGES[name])
    if not is_fine.all() and side[name][~is_fine].iloc[0] == "":
        what += ", since the row's code is not a built-in one. If it is misspelt, mend it"
    side.require(is_fine, side[name], what)
    return values


def _each_once(side: SideTable, rows: pd.DataFrame) -> pd.DataFrame:
    """The first column is the key."""
    side.ledger.leave_out(rows.duplicated(), Cause("repeat of an earlier row"), rows.iloc[:, 0])
    rows = rows[side.ledger.kept]
    keys = rows.iloc[:, 0]
    side.require(keys != "", keys, "given")
    side.require(~keys.duplicated(), keys, "listed only once")
    return rows
