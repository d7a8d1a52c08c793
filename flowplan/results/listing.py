"""`scenarios.json`, which lists the folders of a sweep whose plans are studies of their own."""

import json
from dataclasses import dataclass, field, replace
from typing import Self

from flowplan.errors import FlowplanError
from flowplan.model.scenarios import Kind
from flowplan.model.sweep import STEP_FOLDER
from flowplan.store.place import Place

NAME = "scenarios.json"


@dataclass(frozen=True)
class Listing:
    kind: Kind
    folders: dict[str, str]  # of each plan, by its name
    store: str | None = None  # the --store that holds a store for each
    failures: dict[str, str] = field(default_factory=dict)
    #: If it is one scenario's period in a larger sweep, that scenario's name.
    title: str = ""

    @classmethod
    def read(cls, out: Place) -> Self | None:
        if (text := (out / NAME).read()) is None:
            return None
        try:
            about = json.loads(text)
            kind = Kind.LADDER if about.get("is_ladder") else Kind.SCENARIOS
            kind = Kind(about.get("kind", Kind.SEASON if about.get("is_season") else kind))
            folders, failures = dict(about["folders"]), dict(about.get("failures", {}))
            return cls(kind, folders, about.get("store"), failures, about.get("title", ""))
        except (ValueError, LookupError, TypeError, AttributeError):
            raise FlowplanError(
                f"{out / NAME} is damaged. Delete it and sweep.csv, and run the sweep again, which "
                "goes on from its plans."
            ) from None

    def write(self, out: Place) -> None:
        about = {
            "kind": self.kind,
            "is_season": self.kind == Kind.SEASON,
            "is_ladder": self.kind == Kind.LADDER,
        }
        about |= {"title": self.title, "store": self.store, "failures": self.failures}
        (out / NAME).write(json.dumps(about | {"folders": self.folders}, indent=2).encode() + b"\n")
        for title, folder, days in self._seasons() if self.kind == Kind.SEASONS else []:
            store = self.store and f"{self.store}/{folder}"
            failures = {
                day: self.failures[n] for day in days if (n := f"{title} {day}") in self.failures
            }
            Listing(Kind.SEASON, {day: day for day in days}, store, failures, title).write(
                out / folder
            )

    def failing(self, name: str, why: str) -> Self:
        return replace(self, failures=self.failures | {name: why})

    def _seasons(self) -> list[tuple[str, str, list[str]]]:
        days: dict[tuple[str, str], list[str]] = {}
        for name, path in self.folders.items():
            folder, _, day = path.partition("/")
            days.setdefault((name.removesuffix(f" {day}"), folder), []).append(day)
        return [(*scenario, dates) for scenario, dates in days.items()]


def title_in_sweep(out: Place) -> str | None:
    """The name that the sweep in the folder above has for this one, if it is part of one."""
    if (own := Listing.read(out)) and own.title:
        return own.title
    name, listing = out.url.rpartition("/")[2], None
    try:
        listing, beside = Listing.read(out.parent), (out.parent / "sweep.csv").read()
    except (FlowplanError, OSError):  # the folder above need not be ours, nor readable
        return None
    if listing is None:
        return name if beside and STEP_FOLDER.fullmatch(name) else None
    titles = {
        folder: f"{listing.title} {title}".strip() for title, folder in listing.folders.items()
    }
    return titles.get(name)
