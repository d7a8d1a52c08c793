"""An airline's business case in words, which the terminal and the reports share."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from flowplan.results.amounts import counted, money, price, tonnes
from flowplan.results.business_case import Figures, Terms
from flowplan.results.case_cautions import cautions, left_out
from flowplan.results.period import Period

_BAR_WIDTH = 20
#: In the terminal, this parts an airline's case from what follows it.
FLEET = "Fleet       All airlines together, for the flights of the list:"


def condition(year: Figures) -> str:
    return "if all leave on time" if year["delay_kg"] is None else "after delays"


def headline(airline: str, year: Figures, currency: str | None) -> str:
    if (net := year["net_money"]) is None:
        amount = f"{tonnes(abs(net := year['net_kg']))} of fuel"
    else:
        amount = money(abs(net), currency)
    return f"{airline} {'loses' if net < 0 else 'gains'} {amount} a year, net, {condition(year)}"


class Step(NamedTuple):
    """A bar of the waterfall. It runs between two fractions of the drawing's width."""

    name: str
    title: str
    tonnes: str
    money: str
    left: float
    right: float
    is_loss: bool


@dataclass(frozen=True)
class Case:
    figures: Figures  # as `summary["focus"]`
    summary: Figures  # of the plan, or of one of a season's days

    @classmethod
    def of(cls, summary: Figures) -> Self | None:
        return cls(summary["focus"], summary) if "focus" in summary else None

    @property
    def airline(self) -> str:
        return str(self.figures["airline"])

    @property
    def year(self) -> Figures:
        return dict(self.figures["annual"])

    @property
    def terms(self) -> Terms:
        return Terms.of(self.summary["options"])

    @property
    def period(self) -> Period:
        return Period(**self.year["period"])

    @property
    def days(self) -> str:
        return counted(self.period.days, "day")

    @property
    def is_simulated(self) -> bool:
        return self.year["delay_kg"] is not None

    @property
    def condition(self) -> str:
        return condition(self.year)

    @property
    def headline(self) -> str:
        return headline(self.airline, self.year, self.terms.currency)

    @property
    def steps(self) -> list[Step]:
        """Drawn in money, or in fuel where that has no price."""
        year, unit = self.year, "kg" if self.year["net_money"] is None else "money"
        titles = {
            "fuel": "Fair share of fuel, on time",
            "delay": "Delays",
            "time": "Cost of its time and shifts",
            "carbon": "Carbon that its aircraft save",
            "net": "Net, for a year",
        }
        spans, level = {}, 0.0
        for name in titles:
            start = 0.0 if name == "net" else level
            level = start + (year.get(f"{name}_{unit}") or 0)
            spans[name] = start, level
        edges = [edge for span in spans.values() for edge in span]
        low, width = min(edges), max(edges) - min(edges) or 1.0
        return [
            Step(
                name,
                titles[name],
                *self._amounts(name),
                (min(start, end) - low) / width,
                (max(start, end) - low) / width,
                end < start,
            )
            for name, (start, end) in spans.items()
        ]

    def _amounts(self, step: str) -> tuple[str, str]:
        year, sign = self.year, "+" * (step != "net")
        kg = year["own_co2_saved_kg" if step == "carbon" else f"{step}_kg"]
        if kg is None:
            return "not simulated" if step == "delay" else "not priced", ""
        mass = f"{tonnes(kg)} of CO2" if step == "carbon" else tonnes(kg, sign)
        if (amount := year[f"{step}_money"]) is None:
            return mass, "not priced" * (year["net_money"] is not None)
        return mass, money(amount, self.terms.currency, sign)

    @property
    def payback(self) -> str:
        if (cost := self.terms.equipment_cost) is None:
            return ""
        outlay = f"Equipment at {money(cost, self.terms.currency)}"
        if self.year["net_money"] is None:
            return f"{outlay} has no payback time without --fuel-price."
        if (years := self.year["payback_years"]) is None:
            return f"{outlay} never pays back, since the net figure is not positive."
        time = f"{years:,.1f} years" if years >= 1 else f"{12 * years:.1f} months"
        return f"{outlay} pays back in {time}, {self.condition}, with no discounting."

    @property
    def scaling(self) -> str:
        basis, days, _, first, last = self.period
        dates = f"on {first}" if first == last else f"from {first} to {last}"
        what = {
            "daily": "The list is a daily timetable, and so one day",
            "assumed": "The list has no times, and is assumed to be one day",
            "dated": f"The list's flights leave {dates}, which is {self.days} of flying",
            "season": f"The season {dates} has {counted(days, 'planned day')}",
        }[basis]
        per_year = self.year["days_per_year"]
        factor = f"{per_year:g}" + f" / {days}" * (days > 1)
        return (
            f"{what}. A year is taken as {counted(per_year, 'such day')} (--days-per-year), "
            f"so its figures are multiplied by {factor}."
        )

    @property
    def prices(self) -> str:
        terms = self.terms
        if terms.fuel_price is None:
            words = "Give --fuel-price for the net figure in money."
        else:
            words = f"Fuel is at {price(terms.fuel_price, terms.currency)} per kg."
            words += " Money is in that price's currency." * (not terms.currency)
        if terms.carbon_price is not None:
            words += f" CO2 is at {price(terms.carbon_price, terms.currency)} per tonne."
        if self.year["time_kg"] is not None:
            words += " Time is counted as the fuel that would cost as much."
        return words

    @property
    def left_out(self) -> list[str]:
        return left_out(self.terms)

    @property
    def cautions(self) -> list[str]:
        return cautions(self.figures, self.summary)

    @property
    def share(self) -> str:
        """For the list's own period."""
        figures, terms, worth = self.figures, self.terms, ""
        if terms.fuel_price is not None:
            worth = f", worth {money(terms.fuel_price * figures['saving_kg'], terms.currency)},"
        net = ", net of time" * (figures["time_cost_kg"] is not None)
        return (
            f"In {self.days}, on time, {self.airline} gains "
            f"{tonnes(figures['saving_kg'])} of fuel{worth} as its fair share{net}."
        )

    @property
    def partners(self) -> str:
        figures = self.figures
        partners = [f"{name or 'unnamed'} {count}" for name, count in figures["partners"].items()]
        return (
            f"{figures['in_formation']:,} of its {figures['flights']:,} flights fly in formation"
            f"{', with ' * bool(partners)}{', '.join(partners)}."
        )

    def in_the_terminal(self) -> list[str]:
        sections = {
            "Focus": [f"{self.headline}.", *self._waterfall(), self.payback],
            "A year": [self.scaling, self.prices],
            "Its flights": [self.share, self.partners, *self._operations()],
            "Left out": [f"{'; '.join(self.left_out)}."],
            "Cautions": self.cautions,
        }
        return [
            f"{'' if place else label:12}{line}"
            for label, lines in sections.items()
            for place, line in enumerate(filter(None, lines))
        ]

    def _waterfall(self) -> list[str]:
        steps, lines = self.steps, []
        tonnes_width = max(len(step.tonnes) for step in steps)
        money_width = max(len(step.money) for step in steps)
        for step in steps:
            left, right = round(_BAR_WIDTH * step.left), round(_BAR_WIDTH * step.right)
            bar = " " * left + ("-" if step.is_loss else "#") * (right - left)
            amounts = f"{step.tonnes:>{tonnes_width}}  {step.money:>{money_width}}"
            lines.append(f"  {step.title:31}{amounts}  {bar}".rstrip())
        return lines

    def _operations(self) -> list[str]:
        figures = self.figures
        lines = [
            f"Its own aircraft save {tonnes(figures['own_co2_saved_kg'])} of CO2, and its "
            f"share of what all save is {tonnes(figures['co2_saved_kg'])}."
        ]
        if figures["longer_airborne_min"] is not None:
            words = "In the air: {longer_airborne_min:,.0f} min lost, "
            lines.append((words + "{shorter_airborne_min:,.0f} min gained.").format(**figures))
        if figures["flights_moved"] is not None:
            words = "Departures moved: {flights_moved:,}, by {later_departure_min:,.0f} min later "
            words += "and {earlier_departure_min:,.0f} min earlier in all."
            lines.append(words.format(**figures))
        for role in ("following", "leading"):
            counts = {kind: len(roles[role]) for kind, roles in figures["aircraft"].items()}
            kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
            lines.append(f"{role.capitalize()}: {kinds or 'none'}.")
        return lines
