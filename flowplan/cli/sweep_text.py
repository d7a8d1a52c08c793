"""What `flowplan sweep` prints."""

from typing import Any

import pandas as pd

from flowplan.model.coverage import ESTIMATE_CAVEAT, a_bound, bases_in_words
from flowplan.results.amounts import money
from flowplan.results.case_words import FLEET, headline
from flowplan.results.comparison import ALIKE, EDGES
from flowplan.results.net import net_prefix

_FIGURES = ["saving_bound_percent", "gap_points", "status"]
_IF_ASKED_FOR = ["expected_{}saving_percent", "{}saving_money", "focus_saving_kg"]
_IF_ASKED_FOR += ["focus_saving_money"]
_SPREAD = "{:.3f}% to {:.3f}%{}, with a standard deviation of {:.3f} points"


def in_words(table: pd.DataFrame) -> str:
    about, net = dict[Any, Any](table.attrs), net_prefix(table)
    keys = list(table.columns[: list(table.columns).index("saving_percent")])
    savings = ["saving_percent", *["net_saving_percent"] * bool(net)]
    unit = "money" if "focus_annual_net_money" in table else "kg"
    yearly = [f"{prefix}focus_annual_net_{unit}" for prefix in ("", "expected_")]
    wanted = [*(name.format(net) for name in _IF_ASKED_FOR), *yearly]
    amounts = [name for name in wanted if name in table]
    formats = {name: "{:,.0f}".format for name in amounts if not name.endswith("percent")}
    formats |= {name: "{:g}".format for name in keys if name not in ("scenario", "date")}
    shown = table[keys + savings + _FIGURES + amounts].to_string(
        index=False, na_rep="", float_format="{:.4f}".format, formatters=dict[Any, Any](formats)
    )
    if net:
        shown += "\nThe bound and the gap are for the net saving, once time is paid for."
    if about.get("currency") and any(name.endswith("money") for name in amounts):
        shown += f"\nMoney is in {about['currency']}."
    if "days_planned" in about:
        case = [*about["case"], "", FLEET] if "case" in about else []
        return "\n".join([*case, shown, *_period(about, net), EDGES])
    if "scenarios" in about:
        periods = (
            "\n".join(["", name, *_period(total, net)])
            for name, total in about["scenarios"].items()
        )
        return "\n".join([shown, *periods, EDGES])
    bases = bases_in_words(about["bound_basis_by_row"])
    return f"{shown}\n{bases}\nThe last bound covers {about['bound_covers']}."


def _period(total: dict[str, Any], net: str) -> list[str]:
    def amount(name: str) -> str:
        worth = total.get(f"{name}_money")
        return f"{total[f'{name}_kg']:,.0f} kg of fuel" + (
            "" if worth is None else f", worth {money(worth, total['currency'])},"
        )

    def saving(name: str) -> str:
        return f"{total[f'{name}_percent']:.3f}%: {amount(name)} {days}"

    days, is_net = f"in {total['days_planned']} days", " net" * bool(net)
    waiting = f", {total['days_waiting']} not planned yet" * bool(total["days_waiting"])
    lines = {"Period": f"{saving('saving')} ({total['days_failed']} failed{waiting})"}
    if net:
        lines["Net"] = f"{saving('net_saving')}, once time and shifts are paid for"
    if "expected_saving_kg" in total:
        left = saving(f"expected_{net}saving")
        lines["Delays"] = f"{left} is expected to be left{is_net} after them"
    if "focus" in total:
        share = f"{amount('focus_saving')} {days}"
        lines["Focus"] = f"{total['focus']} gains {share}, as its fair share"
    if "focus_annual" in total and "case" not in total:
        lines["A year"] = headline(total["focus"], total["focus_annual"], total["currency"])
    ends = (total[f"{end}_{net}saving_percent"] for end in ("least", "most"))
    spread = _SPREAD.format(*ends, is_net, total[f"{net}standard_deviation_points"])
    lines["A day"] = ALIKE if total["days_are_alike"] else spread
    bound = f"{total['saving_bound_percent']:.3f}%{is_net}, {a_bound(total['bound_basis'])}"
    lines["Bound"] = f"{bound}, covering {total['bound_covers']}"
    if total["bound_basis"] == "searched":
        lines["Basis"] = ESTIMATE_CAVEAT
    return [f"{name:12}{words}" for name, words in lines.items()]
