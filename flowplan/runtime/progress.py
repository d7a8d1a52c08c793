"""What a run shows on standard error, and how long each of its stages took."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from html import escape
from threading import Event, Thread
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from flowplan.errors import printable
from flowplan.model.coverage import BOUND_NAMES, ESTIMATE_CAVEAT, Basis, a_bound

COMPILING_TOPIC = "flowplan-compiling"
_LOG_EVERY_SECONDS = 5.0
_ROUNDING_POINTS = 1e-5
_MOST_SCORES = 400


@contextmanager
def repeatedly(action: Callable[[], None], seconds: float) -> Iterator[None]:
    """Act every so often, in a thread that has ended by the time that the block is left."""

    def repeat() -> None:
        while not ended.wait(seconds):
            action()

    ended, thread = Event(), Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


@dataclass
class Stage:
    title: str
    tasks: int | None = None
    done: int = 0
    formations: int = 0
    started: float = field(default_factory=time.monotonic)

    def advance(self, formations: int = 0) -> None:
        self.done += 1
        self.formations += formations

    @property
    def seconds(self) -> float:
        return max(time.monotonic() - self.started, 1e-3)

    @property
    def seconds_left(self) -> float | None:
        return (
            self.seconds * (self.tasks - self.done) / self.done
            if self.tasks and self.done
            else None
        )

    def pace(self) -> str:
        if not self.tasks:
            return f"{self.seconds:.0f} s"
        words = [f"{self.done}/{self.tasks} tasks"]
        if self.formations:
            words.append(f"{self.formations / self.seconds:,.0f} formations/s")
        if (left := self.seconds_left) is not None:
            words.append(f"about {timedelta(seconds=round(left))} more for this step")
        return ", ".join(words)


class Progress:
    """A live bar on a terminal, and a plain line every few seconds elsewhere."""

    def __init__(
        self, *, quiet: bool, label: str = "", told: set[str] | None = None, is_mute: bool = False
    ) -> None:
        """`label` names a scenario, and `told` holds the notes that others have shown already.

        On a worker it is mute, and the driver shows its notes.
        """
        self._label, self._told = f"[{label}] " * bool(label), told
        #: By kind of stage. A stage within another is not counted twice.
        self.seconds: dict[str, float] = defaultdict(float)
        #: What the user was told besides progress.
        self.notes: list[str] = []
        self._quiet, self._console = quiet, Console(stderr=True, highlight=False, soft_wrap=True)
        self._console.quiet = is_mute
        #: How many tasks' results an earlier run had left in the store.
        self.tasks_reused = 0
        self._stages, self._score = [Stage("Planning")], ""
        self._tasks: dict[str, list[int]] = defaultdict(lambda: [0, 0])  # done, and in all
        self._formations, self.covers = 0, ""
        self._basis: Basis | None = None
        self._scores: list[tuple[float, float, float]] = []

    def labelled(self, label: str) -> "Progress":
        """For one scenario's inputs. It repeats no note that this one or another has shown."""
        return Progress(quiet=self._quiet, label=label, told=self._told)

    def say(self, text: str) -> None:
        if not self._quiet:
            self._console.print(Text(printable(self._label + text)))

    def note(self, text: str, about: str = "") -> None:
        """Tell the user of something that they did not ask for, even when asked to be quiet."""
        self.notes.append(text)
        self.warn(text, about)

    def warn(self, text: str, about: str = "") -> None:
        """The same, but without adding it to the notes."""
        if text not in (self._told or ()):
            self._console.print(Text(printable(self._label + about + text)))
        if self._told is not None:
            self._told.add(text)

    def cover(self, plans: str, basis: Basis) -> None:
        """Say which plans the bounds that follow hold for, and what they rest on."""
        if (plans, basis) != (self.covers, self._basis):
            self.covers, self._basis = plans, basis
            caveat = f" {ESTIMATE_CAVEAT}" * (basis == "searched")
            self.say(f"The {self._bound_name} covers {plans}.{caveat}")

    @property
    def _bound_name(self) -> str:
        return BOUND_NAMES[self._basis] if self._basis else "bound"

    def score(self, saving_percent: float, bound_percent: float) -> None:
        self._score = f"best saving {saving_percent:.3f}%, {self._bound_name} {bound_percent:.3f}%"
        if self._scores and 0 < self._scores[-1][1] - saving_percent < _ROUNDING_POINTS:
            saving_percent = self._scores[-1][1]  # the same plan, flown again from its waypoints
        if len(self._scores) == _MOST_SCORES:
            self._scores = self._scores[::2]
        self._scores.append((round(self._stages[0].seconds, 2), saving_percent, bound_percent))

    def expect(self, kinds: Iterable[str]) -> None:
        """Announce costing tasks, each by its size and direction."""
        for kind in kinds:
            self._tasks[kind][1] += 1

    def count(self, kind: str, formations: int) -> None:
        self._tasks[kind][0] += 1
        self._formations += formations

    def snapshot(self) -> dict[str, Any]:
        """For the dashboard and the store. Any thread may ask."""
        whole, *stages = self._stages
        stage = (stages or [whole])[-1]
        routing_seconds = self.seconds.get("costing", 0) + stage.seconds * bool(stage.formations)
        return {
            "stage": self._label + stage.title,
            "stage_tasks": [stage.done, stage.tasks or 0],
            "stage_seconds_left": stage.seconds_left,
            "seconds": whole.seconds,
            "tasks": {kind: list(counts) for kind, counts in self._tasks.copy().items()},
            "formations": self._formations,
            "formations_per_second": self._formations / routing_seconds if routing_seconds else 0.0,
            "scores": list(self._scores),  # seconds, saving and bound
            "bound_covers": self.covers,
            "bound_basis": self._basis,
        }

    @contextmanager
    def stage(self, kind: str, title: str, tasks: int | None = None) -> Iterator[Stage]:
        stage, counted = Stage(title, tasks), sum(self.seconds.values())
        self._stages.append(stage)
        try:
            yield stage
        finally:
            self._stages.remove(stage)
            within = sum(self.seconds.values()) - counted
            self.seconds[kind] += time.monotonic() - stage.started - within

    @contextmanager
    def shown(self) -> Iterator[None]:
        if self._quiet:
            yield
        elif self._console.is_jupyter:
            from IPython.display import display

            cell = display({"text/html": self._html()}, raw=True, display_id=True)
            try:
                with repeatedly(lambda: cell.update({"text/html": self._html()}, raw=True), 0.25):
                    yield
            finally:
                cell.update({"text/html": ""}, raw=True)
        elif self._console.is_terminal:
            with Live(
                console=self._console,
                get_renderable=self._render,
                transient=True,
                redirect_stdout=False,
            ):
                yield
        else:
            with repeatedly(lambda: self.say(self._line()), _LOG_EVERY_SECONDS):
                yield

    def _render(self) -> RenderableType:
        stage, row = self._stages[-1], Table.grid(padding=(0, 1))
        title = Text(printable(self._label + stage.title))
        row.add_row(title, ProgressBar(stage.tasks, stage.done, width=24), stage.pace())
        return Group(row, Text(self._score))

    def _html(self) -> str:
        stage = self._stages[-1]
        filled = f'max="{stage.tasks}" value="{stage.done}"' if stage.tasks else ""
        return f"<progress {filled}></progress> {escape(self._label + self._line())}"

    def _line(self) -> str:
        stage = self._stages[-1]
        return "; ".join(filter(None, [f"{stage.title}: {stage.pace()}", self._score]))


def describe(snapshot: dict[str, Any]) -> dict[str, str]:
    """A snapshot's figures in words."""
    (done, tasks), left = snapshot["stage_tasks"], snapshot["stage_seconds_left"]
    words = {"Stage": snapshot["stage"] + f", {done:,} of {tasks:,} tasks" * bool(tasks)}
    words["Elapsed"] = str(timedelta(seconds=round(snapshot["seconds"])))
    if left is not None:
        words["This step"] = f"ends in about {timedelta(seconds=round(left))}, and more may follow"
    words["Routed"] = (
        f"{snapshot['formations']:,} formations, {snapshot['formations_per_second']:,.0f} a second"
    )
    basis = snapshot.get("bound_basis")
    for _, saving, bound in snapshot["scores"][-1:]:
        kind = f", {a_bound(basis)}" if basis else ""
        words |= {"Best saving": f"{saving:.3f}%", "Bound": f"{bound:.3f}%{kind}"}
    if basis == "searched":
        words["Basis"] = ESTIMATE_CAVEAT
    if covers := snapshot.get("bound_covers"):
        words["Covering"] = covers
    return words
