"""What `flowplan sweep` prints."""

from typing import Any

import pandas as pd

from flowplan.model.coverage import ESTIMATE_CAVEAT, a_bound, bases_in_words
from flowplan.results.comparison import ALIKE, EDGES

_FIGURES = ["saving_percent", "saving_bound_percent", "gap_points", "status"]
_IF_ASKED_FOR = ["expected_saving_percent", "saving_money", "focus_saving_kg", "focus_saving_money"]
_SPREAD = (
    "{least_saving_percent:.3f}% to {most_saving_percent:.3f}%, with a standard deviation of "
    "{standard_deviation_points:.3f} points"
)


def in_words(table: pd.DataFrame) -> str:
    about = dict[Any, Any](table.attrs)
    keys = list(table.columns[: list(table.columns).index("saving_percent")])
    amounts = [name for name in _IF_ASKED_FOR if name in table]
    formats = {name: "{:,.0f}".format for name in amounts if not name.endswith("percent")}
    formats |= {name: "{:g}".format for name in keys if name not in ("scenario", "date")}
    shown = table[keys + _FIGURES + amounts].to_string(
        index=False, na_rep="", float_format="{:.4f}".format, formatters=dict[Any, Any](formats)
    )
    if "days_planned" in about:
        return "\n".join([shown, *_period(about), EDGES])
    if "scenarios" in about:
        periods = (
            "\n".join(["", name, *_period(total)]) for name, total in about["scenarios"].items()
        )
        return "\n".join([shown, *periods, EDGES])
    bases = bases_in_words(about["bound_basis_by_row"])
    return f"{shown}\n{bases}\nThe last bound covers {about['bound_covers']}."


def _period(total: dict[str, Any]) -> list[str]:
    def amount(name: str) -> str:
        money = total.get(f"{name}_money")
        return f"{total[f'{name}_kg']:,.0f} kg of fuel" + (
            "" if money is None else f", worth {money:,.0f},"
        )

    days = f"in {total['days_planned']} days"
    waiting = f", {total['days_waiting']} not planned yet" * bool(total["days_waiting"])
    period = f"{total['saving_percent']:.3f}%: {amount('saving')} {days}"
    lines = {"Period": f"{period} ({total['days_failed']} failed{waiting})"}
    if "expected_saving_kg" in total:
        left = f"{total['expected_saving_percent']:.3f}%: {amount('expected_saving')} {days}"
        lines["Delays"] = f"{left} is expected to be left after them"
    if "focus" in total:
        share = f"{amount('focus_saving')} {days}"
        lines["Focus"] = f"{total['focus']} gains {share}, as its fair share"
    lines["A day"] = ALIKE if total["days_are_alike"] else _SPREAD.format(**total)
    bound = f"{total['saving_bound_percent']:.3f}%, {a_bound(total['bound_basis'])}"
    lines["Bound"] = f"{bound}, covering {total['bound_covers']}"
    if total["bound_basis"] == "searched":
        lines["Basis"] = ESTIMATE_CAVEAT
    return [f"{name:12}{words}" for name, words in lines.items()]
