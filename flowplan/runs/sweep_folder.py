"""The folder of a sweep whose plans are studies of their own: what may be planned in it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from flowplan.compat.resuming import as_begun
from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.scenarios import Kind, Scenario
from flowplan.model.schedule import Schedule
from flowplan.model.sweep import Sweep
from flowplan.readers.delays import Delays
from flowplan.results import folder
from flowplan.results.clearing import clear, remove_stores
from flowplan.results.files import read_plan, simulation_of, write_plan
from flowplan.results.listing import Listing
from flowplan.results.record import Record
from flowplan.runs.identity import difference, identity, with_least_gap
from flowplan.runtime.progress import Progress
from flowplan.store import study
from flowplan.store.place import Place, storage_errors

_KINDS = {Kind.SEASON: "a season", Kind.SEASONS: "seasons under several scenarios"}


class Member(NamedTuple):
    """One plan of a sweep."""

    scenario: Scenario
    about: dict[str, Any]  # the columns that describe it
    #: Called only when its turn comes, so that a season's winds are not all held at once.
    read: Callable[[], Schedule]
    delays: Delays | None

    @property
    def name(self) -> str:
        return self.scenario.title


class SweepFolder:
    def __init__(
        self, out: Place | None, root: Place, kind: Kind, members: Sequence[Member]
    ) -> None:
        """`root` is where the stores go, which is `out` unless a --store was given."""
        self.out, self._root, self._members = out, root, members
        self._options = members[0].scenario.options
        folders = {member.name: member.scenario.folder for member in members}
        self.listing = Listing(kind, folders, root.url if self._options.store else None)
        self._identities: dict[str, dict[str, Any]] = {}

    def options_of(self, member: Member) -> Options:
        """As its worker gets them. The driver writes the files, and has done any overwriting."""
        store = self._root / member.scenario.folder
        store = store if self._options.store else store / study.NAME
        options = member.scenario.options
        return replace(options, out=None, store=store.url, scheduler=None, overwrite=False)

    def require_same_study(self) -> None:
        """Refuse if a finished result would be lost, or mixed with another's. This only reads."""
        first_folders = {path.partition("/")[0] for path in self.listing.folders.values()}
        if clash := first_folders & {*folder.FILES, study.NAME}:
            raise FlowplanError(f"A scenario cannot be named {clash.pop()}. Rename it.")
        if self._options.overwrite:
            return
        if self.out:
            with storage_errors(self.out, "Choose another --out."):
                self._require_same_plans(self.out)
        for member in self._members:
            if words := self._difference(member):
                raise self._refusal(f"a plan for {member.name} {words}", self._root)

    def begin(self) -> None:
        """List the plans for `status`, having cleared the way if that was asked for."""
        if self._options.overwrite and self._options.store:
            remove_stores([Place(str(self.options_of(member).store)) for member in self._members])
        if self._options.overwrite and self.out:
            clear(self.out, also=[self.out / path for path in self.listing.folders.values()])
        if self.out:
            with storage_errors(self.out, "Choose another --out."):
                self.listing.write(self.out)

    def publish(self, member: Member, plan: Record, files: Mapping[str, bytes]) -> None:
        if self.out:
            place = self.out / member.scenario.folder
            with storage_errors(self.out):
                if plan.simulation is None and simulation_of(plan, place):
                    write_plan(plan, place)  # with that simulation
                else:
                    folder.replace(place, files)

    def record_failure(self, member: Member, error: FlowplanError) -> None:
        if self.out and not _is_planned(self.out / member.scenario.folder):
            self.listing = self.listing.failing(member.name, str(error))
            self.listing.write(self.out)

    def _require_same_plans(self, out: Place) -> None:
        listing, wanted = Listing.read(out), set(self.listing.folders.values())
        if listing is None:
            if study.is_store(out / study.NAME):
                raise self._refusal("a single plan, or a sweep of one option", out)
            folder.require_vacant(out)
        known = listing.folders if listing else {}
        planned = [name for name, path in known.items() if _is_planned(folder.inside(out, path))]
        if listing and (left_out := [name for name in planned if known[name] not in wanted]):
            more = f" and {len(left_out) - 3:,} more" * (len(left_out) > 3)
            words = f"plans for {', '.join(left_out[:3])}{more}, which this sweep leaves out"
            if listing.kind.is_period != self.listing.kind.is_period:
                raise self._refusal(_KINDS.get(listing.kind, "a sweep of scenarios"), out)
            raise self._refusal(words, out, "Include them, pass")
        if listing and planned and listing.store != self.listing.store:
            raise self._refusal(f"plans whose stores are in {listing.store or out}", out)
        for path in wanted.difference(known.values()):
            if not study.is_store(out / path / study.NAME):
                folder.require_vacant(out / path)

    def _difference(self, member: Member) -> str:
        """How the study that is in a member's place differs from it, if there is one."""
        options, found = self.options_of(member), None
        with suppress(FlowplanError):  # then this member fails, and costs no other
            found = study.inspect(Place(str(options.store)))
        if not found and self.out and _is_planned(place := self.out / member.scenario.folder):
            with suppress(FlowplanError, ValueError, LookupError):  # its store was deleted
                found = {"options": read_plan(place).summary["options"]}
        if not found:
            return ""
        if member.name not in self._identities:
            try:
                schedule = as_begun(member.read(), options, Progress(quiet=True, is_mute=True))
            except FlowplanError as error:
                return f"that this sweep could not make ({str(error).rstrip('.')})"
            sweep = with_least_gap(schedule, Sweep(None, [options]))
            self._identities[member.name] = identity(schedule, sweep)
        words = difference(found, self._identities[member.name])
        return words and f"with {words}"

    def _refusal(self, held: str, where: Place, first: str = "Pass") -> FlowplanError:
        flag = "--out" if where == self.out else "--store"
        return FlowplanError(
            f"{where} holds {held}. {first} --overwrite to replace what is there, or choose "
            f"another {flag}."
        )


def _is_planned(place: Place) -> bool:
    return "summary.json" in place.names()
