"""Draw the figures of docs/method.md and docs/bound.md. They are sketches, and not to scale."""

from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

FOLDER = Path(__file__).resolve().parents[1] / "docs/figures"
GREY, BLUE, ORANGE, GREEN = "#6b7785", "#0072b2", "#d55e00", "#009e73"
#: Points are complex numbers. One flight goes from A to C, and the other from B to D.
A, B, C, D, P, Q = 1j, -1j, 10 + 1j, 10 - 1j, 2.6 + 0j, 7.4 + 0j
AIRPORTS = {"A": A, "B": B, "C": C, "D": D}


def line(
    ax: Axes, *points: complex, colour: str = GREY, style: str = "-", width: float = 2
) -> None:
    ax.plot(np.real(points), np.imag(points), style, color=colour, linewidth=width)


def words(ax: Axes, point: complex, text: str, colour: str = "black") -> None:
    ax.text(point.real, point.imag, text, color=colour, ha="center", va="center")


def mark(ax: Axes, points: dict[str, complex], rise: float = 0.35) -> None:
    for name, point in points.items():
        ax.plot(point.real, point.imag, "o", color="black", markersize=4)
        words(ax, point + 1j * (rise if point.imag >= 0 else -rise), name)


def arrow(ax: Axes, start: complex, step: complex, colour: str) -> None:
    ax.arrow(start.real, start.imag, step.real, step.imag, width=0.04, color=colour, zorder=3)


def pair(ax: Axes, at: Callable[[complex], complex] = complex, shared: str = BLUE) -> None:
    for ends in ((A, P), (B, P), (Q, C), (Q, D), (P, Q)):
        line(ax, *map(at, np.linspace(*ends, 12)), colour=shared if ends == (P, Q) else GREY)


def formation(ax: Axes) -> None:
    pair(ax)
    for start, end in ((A, C), (B, D)):
        line(ax, start, end, style=":", width=1)
    mark(
        ax, {"origin": A, "origin ": B, "destination": C, "destination ": D, "join": P, "break": Q}
    )
    words(ax, 5 + 0.3j, "shared leg: drag × λ₂", BLUE)
    words(ax, 5 + 1.25j, "solo route", GREY)


def ideal(ax: Axes) -> None:
    added = np.linspace(0, 8, 30)
    line(ax, *(added + 1j * (0.36 * added - 0.008 * added**2)), colour=BLUE)
    line(ax, 0, 8 + 1.9j, colour=ORANGE, style="--")
    line(ax, 1.5j, 8 + 1.5j, style=":", width=1)
    line(ax, 2.6j, 0, 8.4, colour="black", width=0.8)
    mark(ax, {"ideal: F(D₀, E₀)": -1e-9j})
    words(ax, 6 + 2.3j, "fuel of a real route", BLUE)
    words(ax, 6.6 + 0.95j, "linear bound on the loss", ORANGE)
    words(ax, 1.1 + 1.7j, "solo fuel", GREY)
    words(ax, 6.5 - 0.35j, "added distance: ΔD and ΔE")


def triple(ax: Axes) -> None:
    i, j, k, first, second, end = 2j, 0.6j, -1j, 1.2 + 1.2j, 2.6 + 0.4j, 3.8 + 0.4j
    routes = {
        "the triple": [("1", i, first), ("1", j, first), ("λ₂", first, second), ("1", k, second)],
        "i and j": [("2 − m", i, first), ("2 − m", j, first), ("λ₃", first, second)],
        "i and k": [("m", i, first, second), ("1", k, second)],
        "j and k": [("m", j, first, second), ("1", k, second)],
    }
    for place, (title, legs) in enumerate(routes.items()):
        left = 4.9 * place
        words(ax, left + 1.9 - 1.7j, title)
        for factor, *points in [*legs, ("λ₃", second, end)]:
            colour = {"λ₂": BLUE, "λ₃": ORANGE}.get(factor, GREY)
            line(ax, *(left + point for point in points), colour=colour)
            aside = 0.55 + 0.5j if points[0] not in (j, k) else 0.45 - 0.62j
            words(ax, left + (points[0] + points[1]) / 2 + aside, factor, colour)
            if name := {i: "i", j: "j", k: "k"}.get(points[0]):
                words(ax, left + points[0] - 0.3, name)


def plane(ax: Axes) -> None:
    def on_globe(point: complex) -> complex:
        lon, lat = 0.2 * (point.real - 5), 0.35 + 0.3 * point.imag
        return complex(2.4 * np.cos(lat) * np.sin(lon), 2.4 * np.sin(lat) - 0.3 * np.cos(lon))

    def on_plane(point: complex) -> complex:
        return 5.5 + 0.45 * point.real + 0.7j * (point.imag + 0.8)

    line(ax, *(2.6 * np.exp(1j * np.linspace(-0.3, np.pi + 0.3))), width=0.8)
    for at, prime in ((on_globe, ""), (on_plane, "′")):
        pair(ax, at)
        mark(ax, {name + prime: at(point) for name, point in (AIRPORTS | {"P": P, "Q": Q}).items()})
    arrow(ax, 3.2 + 0.6j, 1.3, "black")
    words(ax, 4 + 1.1j, "no leg grows")


def forces(ax: Axes) -> None:
    pair(ax, shared=GREY)
    mark(ax, AIRPORTS | {"P": P, "Q": Q})
    for point, ends in ((P, (A, B)), (Q, (C, D))):
        pulls = [(end - point) / abs(end - point) for end in ends]
        for pull in pulls:
            arrow(ax, point, pull, ORANGE)
        arrow(ax, point, -sum(pulls), BLUE)
    words(ax, 5 - 0.6j, "at P and at Q, the forces g sum to zero")


def prices(ax: Axes) -> None:
    parts = [("π of flight 1", 2.6, GREY), ("π of flight 2", 2.6, GREY), ("gain", 1.0, GREEN)]
    more = [("π of a solo flight", 2.8, GREY), ("larger gains", 2.0, GREEN)]
    for height, title, row in ((1, "a plan saves", parts), (0, "the bound", parts + more)):
        words(ax, -1.2 + 1j * height, title)
        left = 0.0
        for name, width, colour in row:
            ax.barh(height, width, 0.7, left, color=colour, edgecolor="white")
            words(ax, left + width / 2 + 1j * height, name, "white")
            left += width
    ax.set_xlim(left=-2.4)


def envelope(ax: Axes) -> None:
    v = np.linspace(0.5, 8)
    time, fuel = 14 / (v + 4), 0.07 * (v - 2.5) ** 2
    moved = 0.07 * (v - 4) ** 2
    line(ax, *(v + 1j * (0.4 + fuel)), style=":")
    line(ax, *(v + 1j * (fuel + time)), colour=BLUE)
    line(ax, *(v + 1j * (moved + (fuel + time - moved).min() - 0.05)), colour=ORANGE, style="--")
    line(ax, 3.5j, 0, 8.4, colour="black", width=0.8)
    words(ax, 3.6 + 2.6j, "true cost: w σ + τ/v", BLUE)
    words(ax, 3.6 + 1.45j, "envelope: w σ′ + α", ORANGE)
    words(ax, 6.8 + 0.8j, "fuel alone: w σ", GREY)
    words(ax, 7.6 - 0.3j, "speed v")


def swap(ax: Axes) -> None:
    meeting = 2.4 + 0j
    line(ax, A, meeting, C, colour=BLUE)
    line(ax, B, meeting, D, colour=ORANGE)
    line(ax, A, D, style=":", width=1)
    line(ax, B, C, style=":", width=1)
    mark(ax, AIRPORTS | {"P": meeting})
    words(ax, 7 + 0.95j, "flight i", BLUE)
    words(ax, 7 - 0.95j, "flight j", ORANGE)
    words(ax, 0.6 - 0.35j, "x km", ORANGE)
    words(ax, 7.5 - 0.3j, "AD", GREY)
    words(ax, 7.5 + 0.3j, "BC", GREY)


if __name__ == "__main__":
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "flowplan", "font.size": 10})
    FOLDER.mkdir(exist_ok=True)
    for draw in (formation, ideal, triple, plane, forces, prices, envelope, swap):
        figure, ax = plt.subplots(figsize=(8.5, 3))
        draw(ax)
        ax.set(aspect="equal")
        ax.axis("off")
        figure.savefig(
            FOLDER / f"{draw.__name__}.svg", bbox_inches="tight", metadata={"Date": None}
        )
