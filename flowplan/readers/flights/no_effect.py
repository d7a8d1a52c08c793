"""Options, rows and figures that were given with a flight list, and that change nothing."""

from collections.abc import Mapping
from difflib import get_close_matches

import pandas as pd

from flowplan.model.options import Options
from flowplan.model.presets import is_by_mass
from flowplan.model.schedule import SPEED_FIGURES
from flowplan.readers.aircraft_codes import designate
from flowplan.readers.airline_codes import iata_code
from flowplan.readers.cells import Column
from flowplan.readers.choices import chosen_for
from flowplan.readers.equipment import Equipment
from flowplan.readers.flights.alliances import explain_alliances
from flowplan.readers.reference import Airports
from flowplan.readers.side_table import some_of
from flowplan.readers.sources import name_of

#: Marks the notes that depend on the model, which a later plan of the same list may change.
UNDER_MODEL = "has no effect under"
_MOST_COMPARED = 1000


def notes_on_input(options: Options, columns: Mapping[str, str], types: Column) -> list[str]:
    """`columns` are the headers that were used, and `types` the aircraft as written."""
    used = {
        tuple(part.removesuffix(" (UTC)").casefold().split())
        for header in columns.values()
        for part in (header, *header.split(", "))
    }
    notes = [
        f"--column {field}={header} has no effect, since other columns already say that."
        for field, header in chosen_for("flights", options.column).items()
        if tuple(header.removesuffix(" (UTC)").casefold().split()) not in used
    ]
    if options.default_aircraft and (types != "").all():
        notes.append("--default-aircraft has no effect, since every row has a type.")
    return notes


def notes_on_aircraft(equipment: Equipment, types: Column, options: Options) -> list[str]:
    """`types` are those that flights have."""
    if equipment.own is None:
        return []
    name, rows = name_of(options.aircraft), equipment.own.values.set_index("type")
    notes = []
    for figures, instead, setting, remedy in _unread_figures(options):
        given = rows.filter(figures)[rows[instead].isna()].notna()
        if len(idle := given.index[given.any(axis=1)]):
            what = f"{', '.join(given.columns[given.any()])} for {some_of(idle)}"
            notes.append(f"{name}: giving {what} {UNDER_MODEL} {setting}. {remedy}")
    used = list(types.unique())
    for code in rows.index.difference(used):
        if (named := designate(code)) is None or named.icao != code:
            meant = [named.icao] if named else get_close_matches(code, used, n=1)
            notes.append(
                f"{name}: {code} is not an ICAO designator, and no flight has it, so its row has "
                "no effect." + "".join(f" Did you mean {own}?" for own in meant)
            )
    return notes


def _unread_figures(options: Options) -> list[tuple[list[str], str, str, str]]:
    """Figures, the one that is read in their place, under what setting, and the remedy."""
    if options.fuel_model == "breguet":
        figures, instead, other = ["fuel_kg_per_km"], "gamma", "nominal"
    else:
        reads_mass = is_by_mass(options.wake) or options.burn == "in-service"
        figures = ["gamma"] if reads_mass else ["gamma", "zero_fuel_mass_kg"]
        instead, other = "fuel_kg_per_km", "breguet"
    remedy = f"Give {instead}, or pass --fuel-model {other}."
    unread = [(figures, instead, f"--fuel-model {options.fuel_model}", remedy)]
    if options.speed == "slowest" and options.delays is None:  # delays are met by changing speed
        unread.append((SPEED_FIGURES, "speed_kmh", "--speed slowest", "Pass --speed best or meet."))
    return unread


def notes_on_airports(airports: Airports, flights: pd.DataFrame, options: Options) -> list[str]:
    """New airports that no flight has, and whose codes are close to one that a flight has."""
    if airports.own is None:
        return []
    own = set(airports.own.values["code"])
    used = {*flights["origin"].unique(), *flights["destination"].unique()}
    new = sorted(own - used - set(Airports().table.index))
    if len(new) > _MOST_COMPARED:  # a whole database has a code close to any
        return []
    return [
        f"{name_of(options.airports)}: {code} is not a known airport, and no flight has it, so "
        f"its row has no effect. Did you mean {meant}?"
        for code in new
        for meant in get_close_matches(code, sorted(used - own), n=1)
    ]


def notes_on_alliances(airlines: Column, options: Options) -> list[str]:
    if options.alliances is None or options.partners != "alliance":
        return []
    account = explain_alliances(options)
    listed = account.values["airline"]
    unknown = [code for code in listed[~listed.isin(airlines.unique())] if not iata_code(code)]
    note = (
        f"{name_of(options.alliances)}: no flight and no known airline has the name "
        f"{some_of(map(repr, unknown))}. Write each as the flight list does, or by its IATA code."
    )
    return account.notes + [note] * bool(unknown)
