"""flowplan's page on the Dask dashboard, and its figures on /metrics.

The driver sends snapshots of its progress as events. A plugin on the scheduler shows the last.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from html import escape
from typing import Any, cast

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, CustomJS, Div, FactorRange, Range1d
from bokeh.plotting import figure
from distributed import Client, Scheduler, SchedulerPlugin
from prometheus_client import Gauge
from tornado.ioloop import IOLoop

from flowplan.model.coverage import BOUND_NAMES
from flowplan.runtime.progress import COMPILING_TOPIC, Progress, describe, repeatedly

_NAME = "flowplan"
_REFRESH_SECONDS = 0.5
_COMPILING = (
    "Compiling the kernels, which takes a minute or two the first time. Tasks wait for that."
)
_DISCONNECTED = "The run has ended, or its scheduler is out of reach. These are its last figures."
_GAUGES = {
    name: Gauge(f"flowplan_{name}", purpose, labels)
    for name, purpose, labels in [
        ("stage", "1 for the stage that the run is in", ["stage"]),
        ("stage_seconds_left", "Estimated time left in that stage", []),
        ("tasks_done", "Costing tasks done", ["size", "direction"]),
        ("tasks", "Costing tasks known so far", ["size", "direction"]),
        ("formations_routed", "Formations routed", []),
        ("formations_per_second", "Formations routed per second of costing", []),
        ("saving_percent", "Saving of the best plan so far", []),
        ("saving_bound_percent", "Upper bound on the saving", []),
        ("bound_basis", "1 for what that bound rests on", ["basis"]),
    ]
}


@contextmanager
def shown(client: Client, progress: Progress) -> Iterator[str | None]:
    """Keep the page up to date. Gives its address, if the scheduler has a dashboard."""
    from flowplan.runtime.compiling import is_compiling  # a scheduler has no use for Numba

    def send(**changes: object) -> None:
        with suppress(Exception):  # a lost scheduler is for the run itself to report
            if client.status == "running":
                now = progress.snapshot() | {"is_compiling": is_compiling()}
                client.log_event(_NAME, now | changes)

    has_page = client.run_on_scheduler(_install)
    try:
        with repeatedly(send, _REFRESH_SECONDS):
            yield client.dashboard_link.removesuffix("status") + _NAME if has_page else None
    finally:
        send(stage="Ended", stage_tasks=[0, 0], stage_seconds_left=None)
        with suppress(Exception):
            # An embedded scheduler ends with the run, so an open page is given time to hear of it.
            if client.status == "running" and client.run_on_scheduler(_is_watched):
                time.sleep(2 * _REFRESH_SECONDS)


def _is_watched(dask_scheduler: Scheduler) -> bool:
    monitor = cast("_Monitor", dask_scheduler.plugins[_NAME])
    return time.monotonic() < monitor.last_shown + 4 * _REFRESH_SECONDS


def _install(dask_scheduler: Scheduler) -> bool:
    applications = dask_scheduler.http_application.applications
    dashboards = [application for application in applications if hasattr(application, "app_paths")]
    if _NAME not in dask_scheduler.plugins:
        dask_scheduler.add_plugin(_Monitor(), name=_NAME)
        if dashboards:
            _add_page(dask_scheduler, dashboards[0])
    return bool(dashboards)


def _add_page(scheduler: Scheduler, dashboard: Any) -> None:
    from distributed.dashboard.core import BokehApplication
    from distributed.dashboard.scheduler import template_variables

    variables = template_variables(scheduler)
    variables["pages"].append(_NAME)  # Dask keeps this list, so every page's menu gains the link
    page = BokehApplication({f"/{_NAME}": _page}, scheduler, dashboard.prefix, variables)
    scheduler.http_application.add_application(page)
    page.initialize(IOLoop.current())
    page.start()


class _Monitor(SchedulerPlugin):
    def __init__(self) -> None:
        self.snapshot: dict[str, Any] | None = None
        #: By worker, whether it is compiling.
        self.compiling: dict[str, bool] = {}
        self.last_shown = float("-inf")

    def remove_worker(self, scheduler: Scheduler, worker: str, **_: Any) -> None:
        self.compiling.pop(worker, None)

    def log_event(self, topic: str, msg: Any) -> None:
        if topic == COMPILING_TOPIC:
            self.compiling.update([msg])
        if topic != _NAME:
            return
        self.snapshot, left = msg, msg["stage_seconds_left"]
        for name in ("stage", "tasks", "tasks_done", "bound_basis"):
            _GAUGES[name].clear()
        _GAUGES["stage"].labels(msg["stage"]).set(1)
        if basis := msg.get("bound_basis"):
            _GAUGES["bound_basis"].labels(basis).set(1)
        for kind, (done, tasks) in msg["tasks"].items():
            _GAUGES["tasks_done"].labels(*kind.split()).set(done)
            _GAUGES["tasks"].labels(*kind.split()).set(tasks)
        _GAUGES["stage_seconds_left"].set(float("nan") if left is None else left)
        _GAUGES["formations_routed"].set(msg["formations"])
        _GAUGES["formations_per_second"].set(msg["formations_per_second"])
        for _, saving, bound in msg["scores"][-1:]:
            _GAUGES["saving_percent"].set(saving)
            _GAUGES["saving_bound_percent"].set(bound)


def _page(scheduler: Any, extra: dict[str, Any], document: Document) -> None:
    from distributed.dashboard.components.scheduler import BOKEH_THEME, env

    facts = Div(text="No study has reported yet.", sizing_mode="stretch_width")
    notice = Div(name="notice", styles={"color": "#b34700", "font-size": "16px"})
    on_loss = CustomJS(args={"notice": notice, "words": _DISCONNECTED}, code="notice.text = words")
    document.js_on_event("connection_lost", on_loss)
    scores = ColumnDataSource({"seconds": [], "saving": [], "bound": []}, name="scores")
    tasks = ColumnDataSource({"kind": [], "done": [], "tasks": []}, name="tasks")
    chart = figure(
        title="Best saving against bound",
        x_axis_label="Seconds",
        y_axis_label="Saving, %",
        sizing_mode="stretch_both",
    )
    for name, colour, label in (
        ("bound", "#d55e00", "Bound"),
        ("saving", "#0072b2", "Best saving"),
    ):
        chart.step(
            "seconds",
            name,
            source=scores,
            mode="after",
            color=colour,
            line_width=2,
            legend_label=label,
        )
    chart.legend.location = "bottom_right"
    kinds, counts = FactorRange(), Range1d(0, 1)
    bars = figure(
        title="Costing tasks done, by size and direction",
        y_range=kinds,
        x_range=counts,
        toolbar_location=None,
        width=420,
        sizing_mode="stretch_height",
    )
    for name, colour in (("tasks", "#d9e2e8"), ("done", "#0072b2")):
        bars.hbar(y="kind", right=name, height=0.7, source=tasks, color=colour)

    def refresh() -> None:
        monitor = scheduler.plugins[_NAME]
        if (now := monitor.snapshot) is None:
            return
        monitor.last_shown = time.monotonic()
        is_compiling = now.get("is_compiling") or any(monitor.compiling.values())
        notice.text = _COMPILING * bool(is_compiling and now["stage"] != "Ended")
        cells = (
            f"<div>{escape(name)}<br><b style='font-size:18px'>{escape(words)}</b></div>"
            for name, words in describe(now).items()
        )
        facts.text = f"<div style='display:flex;flex-wrap:wrap;gap:8px 36px'>{''.join(cells)}</div>"
        name = BOUND_NAMES.get(now.get("bound_basis"), "bound")
        chart.title.text = f"Best saving against {name}"
        points = [*now["scores"], *((now["seconds"], *last[1:]) for last in now["scores"][-1:])]
        scores.data = {
            name: [point[n] for point in points]
            for n, name in enumerate(("seconds", "saving", "bound"))
        }
        done, known = ([pair[n] for pair in now["tasks"].values()] for n in (0, 1))
        kinds.factors, counts.end = list(now["tasks"])[::-1], max(known, default=1)
        tasks.data = {"kind": list(now["tasks"]), "done": done, "tasks": known}

    refresh()
    document.add_periodic_callback(refresh, int(1000 * _REFRESH_SECONDS))
    document.add_root(
        column(
            notice,
            facts,
            row(chart, bars, sizing_mode="stretch_both"),
            sizing_mode="stretch_both",
            margin=12,
        )
    )
    document.title, document.theme = "Dask: flowplan", BOKEH_THEME
    document.template = env.get_template("simple.html")
    document.template_variables.update(extra)
