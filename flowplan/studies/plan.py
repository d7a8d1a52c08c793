"""What `flowplan.plan` and `flowplan.route` return."""

import datetime as dt
import os
import warnings
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Literal, Unpack, overload

import pandas as pd

from flowplan.compat.formats import completed
from flowplan.errors import FlowplanError
from flowplan.model import keywords
from flowplan.model.coverage import ESTIMATE_CAVEAT, a_bound, is_a_ceiling, prices_time
from flowplan.model.options import REPLAN_OPTIONS, SIMULATE_OPTIONS, SOLVING_AGAIN, Options
from flowplan.readers.config import with_config
from flowplan.readers.sources import Source
from flowplan.results import changes, folder
from flowplan.results.amounts import money
from flowplan.results.brief.words import Brief
from flowplan.results.case_words import FLEET, Case
from flowplan.results.clearing import clear
from flowplan.results.exports.trajectories import trajectories
from flowplan.results.figures import draw_map
from flowplan.results.files import write_plan, write_simulation
from flowplan.results.map_layers import Mapped
from flowplan.results.record import ENDINGS, Simulation
from flowplan.results.report.page import Map, notebook_map
from flowplan.results.stored_record import StoredRecord
from flowplan.results.times import flight_times
from flowplan.store import study
from flowplan.store.place import Place, storage_errors
from flowplan.studies.briefing import brief
from flowplan.studies.candidates import candidates
from flowplan.studies.exporting import Export, export
from flowplan.studies.partners import partners
from flowplan.studies.stored import stored

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.axes import Axes


class _Drawn:
    @overload
    def plot(self: Mapped, *, solo: bool = False) -> Map: ...
    @overload
    def plot(self: Mapped, *, solo: bool = False, ax: "Axes") -> "Axes": ...
    def plot(self: Mapped, *, solo: bool = False, ax: "Axes | None" = None) -> "Map | Axes":
        """Draw the map.

        Parameters
        ----------
        solo : bool
            Show the same flights flown alone.
        ax : matplotlib.axes.Axes
            Draw there, and return it. Without one, the map is interactive, and shows in a notebook.
        """
        return notebook_map(self, solo=solo) if ax is None else draw_map(self, ax, solo=solo)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(StoredRecord, _Drawn):
    """Which flights fly together, by which routes, and how close to optimal that is.

    `flights`, `formations`, `legs`, `airlines` and `skipped` are DataFrames like the CSV files of
    those names, and `summary` is what `summary.json` holds. In wind or airspace there are also
    `waypoints`, `map_wind` and `map_areas`, after `replan` there is `changes`, and `simulation` is
    the last one that was saved with the plan. Each of those is otherwise None.
    """

    _scratch: object = field(default=None)
    #: The status does not tell, if the plan is one that an earlier run finished.
    _was_interrupted: bool = False
    _folder: str = ""  # that holds its files, if one does

    @keywords.naming_keywords
    def save(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the files that `flowplan run` writes, and a copy of the store.

        Parameters
        ----------
        out : path or URL
            The folder.
        overwrite : bool
            Replace the results that are there.
        """
        place, current = Place.of(out), Place.of(self.store or ".")
        store = place / study.NAME
        with storage_errors(place, "Choose another folder."):
            if store != current and study.inspect(store) is not None and not overwrite:
                raise FlowplanError(f"{store} already exists. Pass overwrite=True to replace it.")
            if not (overwrite or store == current):
                folder.require_vacant(place)
            if store != current and self.store:
                study.erase(store)
                current.copy_to(store)
            clear(place, keep=store)
            write_plan(self, place)

    @keywords.takes(keywords.Simulate)
    def simulate(
        self,
        delays: "Source | None" = None,
        *,
        client: "Client | None" = None,
        out: str | os.PathLike[str] | None = None,
        **options: Unpack[keywords.Simulate],
    ) -> Simulation:
        """Fly the plan through many days on which flights leave late or are cancelled.

        Parameters
        ----------
        delays : path, DataFrame or "typical"
            Observed departures, with `delay_min`, and optionally `airport` and `cancelled`.
        client : distributed.Client
            The cluster to use. Without one, workers are started on this machine.
        out : path or URL
            The folder that holds this plan. It gains the simulation's files, and its report and
            its focus airline's case then count the delays.

        Returns
        -------
        Simulation
        """
        from flowplan.studies.delays.simulation import simulate  # Dask is slow to import

        given = with_config({**options, "delays": delays}, SIMULATE_OPTIONS)
        found = simulate(
            self, stored(self, self.store), Options.parse(given, SIMULATE_OPTIONS), client
        )
        if out is not None:
            with storage_errors(place := Place.of(out), "Choose another folder."):
                write_simulation(self, found, place)
        return found

    @keywords.takes(keywords.Replan)
    def replan(
        self,
        updates: "Source | None" = None,
        *,
        client: "Client | None" = None,
        **options: Unpack[keywords.Replan],
    ) -> "Plan":
        """Plan again under the same model, once some flights are late, cancelled or changed.

        Parameters
        ----------
        updates : path or DataFrame
            With `flight_id`, and any of `departure`, `delay_min`, `cancelled` and `aircraft`.
        client : distributed.Client
            The cluster to use. Without one, workers are started on this machine.

        Returns
        -------
        Plan
            A whole plan, whose `changes` say what became of each flight. This one is not changed.
        """
        from flowplan.runs.replan import replan  # Dask is slow to import

        given = with_config({**options, "updates": updates}, REPLAN_OPTIONS)
        settings = Options.parse(given, REPLAN_OPTIONS)
        own = {name: getattr(settings, name) for name in SOLVING_AGAIN if name in given}
        return replan(self, settings, own, client)

    @keywords.naming_keywords
    def candidates(self) -> pd.DataFrame:
        """Every formation that was routed and saves, best first.

        Returns
        -------
        DataFrame
            Its `members`, `size`, `saving_kg` (net, where time has a cost), `reduced_cost_kg`
            (that saving less its dual price), and its `formation` if the plan flies it.
        """
        return candidates(self, self.store)[0]

    @keywords.naming_keywords
    def brief(self, flight_id: str) -> Brief:
        """One flight's sheet for its dispatcher: partners, times, places, speeds and fuel.

        Parameters
        ----------
        flight_id : str

        Returns
        -------
        dict
            What `flowplan brief --json` prints. It shows as text.
        """
        return brief(self, str(flight_id))

    @keywords.naming_keywords
    def trajectories(self, date: str | dt.date | None = None) -> pd.DataFrame:
        """Where each aircraft is each minute, in the columns that pycontrails reads.

        Parameters
        ----------
        date : date
            The UTC date of flights that have none. Without it, a warning says which is assumed.

        Returns
        -------
        DataFrame
            A plan has no altitudes, so `attrs["notes"]` says which are assumed.
        """
        table = trajectories(self, date)
        _warn_of_date(table.attrs["assumed_date"])
        return table

    @keywords.naming_keywords
    def export(
        self,
        format: Literal["xlsx", "trajectories", "mps"],
        out: str | os.PathLike[str] | None = None,
        *,
        date: str | dt.date | None = None,
    ) -> Export:
        """Write a workbook, the trajectories as CSV, or the assignment over the candidates.

        Parameters
        ----------
        format : "xlsx", "trajectories" or "mps"
        out : path or URL
            A file or a folder. Without one, it goes in the plan's folder.
        date : date
            As for `trajectories`.

        Returns
        -------
        path-like
            Its `path` is the file, and its `notes` say what that assumes or lacks.
        """
        written = export(self, self._folder, format, out, date)
        _warn_of_date(written.assumed_date)
        return written

    @keywords.naming_keywords
    def partners(self, flight_id: str, count: int = 10) -> pd.DataFrame:
        """The other flights that one could fly with under the plan's rules, best first.

        Parameters
        ----------
        flight_id : str
        count : int
            The most to list.

        Returns
        -------
        DataFrame
            If the flight flies solo, `attrs["why_solo"]` says why.
        """
        return partners(self, stored(self, self.store), str(flight_id), max(count, 1))

    def times(self, date: str | dt.date | None = None) -> pd.DataFrame:
        """The four times of each flight as datetimes in UTC. In `flights` they are text.

        Parameters
        ----------
        date : date
            For a timetable that repeats daily, the UTC date of the scheduled departures.

        Returns
        -------
        DataFrame
            `departure_utc`, `new_departure_utc`, `arrival_utc` and `new_arrival_utc` by flight.
        """
        return flight_times(self.flights, date)

    def _repr_html_(self) -> str:
        shown = ["formation", "members", "saving_kg", "saving_percent", "detour_km", "shift_min"]
        shown += ["net_saving_kg"] * prices_time(self.summary["options"])
        return _as_html(
            f"{self!r}\n\nThe formations that save most:", self.formations[shown].head(5)
        )

    def __repr__(self) -> str:
        summary = self.summary
        counts = ", ".join(f"{n:,} of {size}" for size, n in summary["formations"].items() if n)
        fuel_t, co2_t = summary["saving_kg"] / 1000, summary["co2_saved_kg"] / 1000
        worth = lead = ""
        if "saving_money" in summary:
            worth = f", worth {money(summary['saving_money'], summary['options'].get('currency'))}"
        if case := Case.of(summary):
            lead = "\n".join([*case.in_the_terminal(), "", FLEET, ""])
        if self.changes is not None:
            lead = "\n".join([*changes.in_the_terminal(summary, self.changes), "", lead])
        basis = f"Basis       {ESTIMATE_CAVEAT}\n" * (self.bound_basis == "searched")
        net = ""
        if prices_time(summary["options"]):
            net = (
                f"Net         {self.net_saving_percent:.3f}% of solo fuel, or "
                f"{summary['net_saving_kg'] / 1000:,.1f} t, once time and shifts are paid for\n"
            )
        ceiling = "\nCeiling     The paper's assumptions give a ceiling. Try --preset operational."
        return (
            f"{lead}Saving      {self.saving_percent:.3f}% over {summary['flights']:,} flights: "
            f"{fuel_t:,.1f} t of fuel, {co2_t:,.1f} t of CO2{worth}\n"
            f"{net}"
            f"Bound       {self.saving_bound_percent:.3f}%{' net' * bool(net)}, "
            f"{a_bound(self.bound_basis)}, "
            f"with a gap of {self.gap_points:.4f} points ({ENDINGS[self.status]})\n{basis}"
            f"Covering    {self.bound_covers}\n"
            f"Formations  {counts or 'none'}; {summary['solo']:,} solo"
            + ceiling
            * is_a_ceiling(completed(summary["options"]))
        )


def _warn_of_date(assumed: str | None) -> None:
    if assumed:
        words = f"Flights that have no date are put on {assumed}. Pass `date` to choose the day."
        warnings.warn(words, stacklevel=4)


def _as_html(text: str, table: pd.DataFrame) -> str:
    rows = table.to_html(index=False, na_rep="", float_format="{:,.2f}".format)
    return f"<pre>{escape(text)}</pre>{rows}"


@dataclass(frozen=True, eq=False, repr=False)
class Route(_Drawn):
    """The cheapest way for some flights to fly as one formation, whether or not it saves.

    `flights` and `legs` are DataFrames, and so in wind or airspace is `waypoints`. `is_allowed`
    says whether a plan under the same options could fly it.
    """

    flights: pd.DataFrame
    legs: pd.DataFrame
    is_allowed: bool = True
    #: In wind or airspace, the planned and solo routes point by point, and those two as drawn.
    waypoints: pd.DataFrame | None = None
    map_wind: pd.DataFrame | None = None
    map_areas: pd.DataFrame | None = None

    @property
    def fuel_kg(self) -> float:
        return float(self.flights["fuel_kg"].sum())

    @property
    def solo_fuel_kg(self) -> float:
        return float(self.flights["solo_fuel_kg"].sum())

    @property
    def saving_percent(self) -> float:
        return 100 * (1 - self.fuel_kg / self.solo_fuel_kg)

    @property
    def net_saving_percent(self) -> float:
        """Less the cost of time and of its shift, as a share of solo fuel."""
        return 100 * float(self.flights["net_saving_kg"].sum()) / self.solo_fuel_kg

    def _repr_html_(self) -> str:
        return _as_html(repr(self), self.flights)

    def __repr__(self) -> str:
        if len(self.flights) == 1:
            return (
                f"{self.fuel_kg:,.0f} kg, and {self.flights['airborne_min'].sum():.0f} min airborne"
            )
        saving = self.saving_percent
        verdict = f"a saving of {saving:.2f}%" if saving >= 0 else f"{-saving:.2f}% more"
        if abs(self.net_saving_percent - saving) > 1e-9:
            verdict += f" ({self.net_saving_percent:+.2f}% net of time)"
        if self.net_saving_percent > 0 and not self.is_allowed:
            verdict += ", but it breaks a rule"
        return f"{self.fuel_kg:,.0f} kg in formation, {self.solo_fuel_kg:,.0f} kg solo: {verdict}"
