"""One airline's net figure for a year, and the steps that lead to it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from flowplan.model.fuel import CO2_KG_PER_KG
from flowplan.results.period import Period

Figures = Mapping[str, Any]


class Terms(NamedTuple):
    """The options that turn a plan into a business case."""

    focus: str | None = None
    fuel_price: float | None = None
    carbon_price: float | None = None
    currency: str | None = None
    days_per_year: float = 365
    equipment_cost: float | None = None

    @classmethod
    def of(cls, options: Figures) -> Self:
        return cls(**{name: options[name] for name in cls._fields if name in options})


def has_airlines(simulation: Figures | None) -> bool:
    """Whether it tells what delays do to each airline, which earlier releases' do not."""
    return simulation is not None and "airlines" in simulation


def annual(
    lists: Sequence[tuple[Figures, Figures | None]], period: Period, terms: Terms
) -> dict[str, Any]:
    """From the airline's figures in each list that it flies in, with that list's simulation.

    Its fair share is net of time already. So the first step is that share with its own cost of
    time put back, and the step for time takes it off once.
    """
    scale = terms.days_per_year / period.days

    def total_kg(rows: Sequence[Figures], name: str) -> float:
        return scale * float(sum(row[name] or 0 for row in rows))

    cases = [case for case, _ in lists]
    share_kg, cost_kg = total_kg(cases, "saving_kg"), total_kg(cases, "time_cost_kg")
    is_time_priced = any(case["time_cost_kg"] is not None for case in cases)
    delay_kg, own_kg = None, total_kg(cases, "saved_in_air_kg")
    if lists and all(has_airlines(simulation) for _, simulation in lists):
        late = [found["airlines"][case["airline"]] for case, found in lists if found]
        delay_kg = total_kg(late, "expected_share_kg") - total_kg(late, "on_time_share_kg")
        own_kg = total_kg(late, "expected_saved_in_air_kg")

    steps_kg = {
        "fuel": share_kg + cost_kg,
        "delay": delay_kg,
        "time": 0.0 - cost_kg if is_time_priced else None,
    }
    money = {name: _worth(kg, terms.fuel_price) for name, kg in steps_kg.items()}
    money["carbon"] = _worth(CO2_KG_PER_KG * own_kg / 1000, terms.carbon_price)
    net_money = None if terms.fuel_price is None else sum(filter(None, money.values()), 0.0)
    payback_years = None
    if terms.equipment_cost is not None and net_money is not None and net_money > 0:
        payback_years = terms.equipment_cost / net_money
    return {
        **{f"{name}_money": amount for name, amount in money.items()},
        "net_money": net_money,
        "payback_years": payback_years,
        **{f"{name}_kg": kg for name, kg in steps_kg.items()},
        "net_kg": share_kg + (delay_kg or 0),
        "own_co2_saved_kg": CO2_KG_PER_KG * own_kg,
        "days_per_year": terms.days_per_year,
        "period": period._asdict(),
    }


def _worth(amount: float | None, price: float | None) -> float | None:
    return None if amount is None or price is None else amount * price
