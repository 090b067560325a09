"""The report of a log set against the plant, and the sentences and tables that it shares with the terminal."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cogenloop.analysis.judging.wording import count, listing
from cogenloop.analysis.report import calibration_figures
from cogenloop.analysis.report.page import Card, Section, render
from cogenloop.analysis.report.style import Spec

Summary = Mapping[str, Any]

_FITTED = {"loss": "the pipes' losses", "wall": "the pipes' walls", "sensors": "the sensors' errors"}
_FIRST_SENSORS, _MOST_FACTS = 3, 4
_TEXTS = {
    "sensors": "The bias is the mean of simulated less measured over the whole log. The worst sensors come first, "
    "and an arrow leads from before a fit to after it.",
    "factors": "A factor multiplies the value of every pipe in the scenario. The intervals allow for errors that last, "
    "but not for a cause that the model lacks.",
    "errors": "What each sensor reads beyond the water, at the water's mean temperature, with 95% intervals.",
    "exchangers": "Each design point as the calibrated scenario has it, with 95% intervals. The heat and the supply "
    "are chosen, and the rest is fitted. The log cannot tell a value that is marked unidentifiable or at a bound.",
    "loads": "The loads with the largest errors. The simulated return scatters because the supply changes too.",
    "bias": "A wrong loss shows at the return too. A bias at the loads alone points to their sensors.",
    "steady": "A sensor on the diagonal reads what the plant computes.",
    "temperatures": "The returns, and the loads with the largest errors. A shaded part is held out.",
    "differences": "Simulated less measured, wherever they are compared. Noise has no shape; a missing cause has.",
}


_DESIGN = {
    "heat_mw": ("Heat (MW)", ".4g"),
    "supply_c": ("Supply (°C)", ".1f"),
    "return_c": ("Return (°C)", ".1f"),
    "secondary_supply_c": ("Secondary supply (°C)", ".1f"),
    "secondary_return_c": ("Secondary return (°C)", ".1f"),
    "base_c": ("Base (°C)", "z.1f"),
    "exponent": ("Exponent", ".2f"),
}


def findings(summary: Summary) -> list[str]:
    sentences = _of_replay(summary) if summary["readings"] else []
    if "exchanger" in summary["fitted"]:
        before_k, after_k = summary["load_return_rmse_k_before"], summary["load_return_rmse_k_after"]
        sentences.append(
            "Fitting the exchangers takes the root mean square error of the loads' return "
            f"from {before_k:.2f} to {after_k:.2f} K on {_part(summary['load_held_out'])}."
        )
    return sentences


def _part(held_out: int) -> str:
    return f"the {count(held_out, 'reading')} held out" if held_out else "all readings"


def _of_replay(summary: Summary) -> list[str]:
    def change(key: str) -> str:
        before_k, after_k = summary[f"{key}_before"], summary[f"{key}_after"]
        return f"from {before_k:.2f} to {after_k:.2f} K" if summary["fitted"] else f"{before_k:.2f} K"

    part = _part(summary["held_out"])
    if summary["fitted"]:
        fitted = listing([_FITTED[name] for name in summary["fitted"] if name in _FITTED])
        sentences = [f"Fitting {fitted} takes the root mean square error {change('rmse_k')} on {part}."]
    else:
        whole = f"The plant follows {count(summary['readings'], 'reading')} with a root mean square error of"
        sentences = [f"{whole} {change('whole_rmse_k')}."]
        sentences += [f"On {part}, it is {change('rmse_k')}."] if summary["held_out"] else []
    if None not in (summary["supply_rmse_k_before"], summary["return_rmse_k_before"]):
        verb = "goes" if summary["fitted"] else "is"
        sentences.append(
            f"There it {verb} {change('supply_rmse_k')} at the loads' supply, "
            f"and {change('return_rmse_k')} at the return."
        )
    return sentences


def _fixed(values: pd.Series, form: str = "z.2f") -> pd.Series:
    return values.map(lambda value: "–" if pd.isna(value) else format(value, form).replace("-", "−")).astype(str)


def sensor_table(summary: Summary, sensors: pd.DataFrame) -> pd.DataFrame:
    sensors = sensors.sort_values("whole_rmse_k_before", ascending=False)
    held_out = summary["held_out"] or summary.get("load_held_out")
    titles = {"bias_k": "Bias", "whole_rmse_k": "RMSE"} | ({"rmse_k": "Held-out RMSE"} if held_out else {})
    columns = {f"{title} (K)": _fixed(sensors[f"{key}_before"]) for key, title in titles.items()}
    for key, title in titles.items() if summary["fitted"] else ():
        columns[f"{title} (K)"] += (" → " + _fixed(sensors[f"{key}_after"])).str.removesuffix(" → –")
    return pd.DataFrame({"Readings": sensors["readings"]} | columns).rename_axis("Sensor")


def factor_table(summary: Summary) -> pd.DataFrame:
    values = {name: f"{x:.3f}" for name, x in summary["factors"].items()}
    values |= dict.fromkeys(summary["left_at_one"], "left at 1")
    rows = [
        (name, values[name], "any value" if high is None else f"{low:.3f} to {high:.3f}")
        for name, (low, high) in summary["intervals"].items()
    ]
    return pd.DataFrame(rows, columns=["Factor", "Value", "95% interval"]).set_index("Factor")


def error_table(sensors: pd.DataFrame) -> pd.DataFrame:
    fitted = sensors.dropna(subset="error_k").sort_values("error_k", key=abs, ascending=False)
    columns = {
        "Error (K)": _fixed(fitted["error_k"], "+z.2f") + " ± " + _fixed(fitted["error_margin_k"]),
        "At (°C)": _fixed(fitted["water_c"], ".1f"),
        "Gain": (_fixed(fitted["gain"], ".3f") + " ± " + _fixed(fitted["gain_margin"], ".3f")).str.removesuffix(" ± –"),
    }
    return pd.DataFrame(columns).rename_axis("Sensor")


def exchanger_table(exchangers: pd.DataFrame) -> pd.DataFrame:
    rows: dict[str, dict[str, str]] = {}
    for (load, key), value, margin, state in exchangers.itertuples():
        title, form = _DESIGN[key]
        suffix = {"chosen": "", "fitted": f" ± {margin:{form}}"}.get(state, f", {state}")
        rows.setdefault(load, {})[title] = format(value, form).replace("-", "−") + suffix
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Load")


def note_table(notes: pd.DataFrame) -> pd.DataFrame:
    return notes.set_axis(["Kind", "Columns", "Found", "What was done"], axis=1)


def figures(summary: Summary, sensors: pd.DataFrame, readings: pd.DataFrame) -> dict[str, Spec]:
    stages = _stages(summary)
    drawn = {"loads": calibration_figures.against_heat(sensors, readings)} if "exchanger" in summary["fitted"] else {}
    drawn |= {"bias": calibration_figures.biases(sensors, stages)} if summary["readings"] else {}
    if summary["steady"]:
        return drawn | {"steady": calibration_figures.diagonal(readings, stages)}
    temperatures, differences = calibration_figures.in_time(sensors, readings, stages)
    return drawn | {"temperatures": temperatures, "differences": differences}


def report(
    summary: Summary, sensors: pd.DataFrame, readings: pd.DataFrame, notes: pd.DataFrame, exchangers: pd.DataFrame
) -> str:
    cards = [Card("Warning", "in doubt", False, [text]) for text in summary["warnings"]]
    sections = [_picture(summary, sensors, readings)]
    for title, key, table in (
        ("Factors", "factors", factor_table(summary)),
        ("Sensors' errors", "errors", error_table(sensors)),
        ("Exchangers", "exchangers", exchanger_table(exchangers)),
        ("Sensor by sensor", "sensors", sensor_table(summary, sensors)),
    ):
        sections += [Section(title, _TEXTS[key], table)] if len(table) else []
    titles = {"loads": "Return against heat", "bias": "Bias", "differences": "Errors in time"}
    for key, figure in figures(summary, sensors, readings).items():
        if key != "steady":
            sections.append(Section(titles.get(key, "Measured and simulated"), _TEXTS[key], figure=figure))
    lead = findings(summary) or ["The log has no reading to compare."]
    if len(notes):
        sections.append(Section("What was found in the log", table=note_table(notes)))
    factors = factor_table(summary)["Value"].head(_MOST_FACTS)
    facts = {f"Factor on {name}": value for name, value in factors.items()}
    worst = sensors.dropna(subset="whole_rmse_k_before").nlargest(1, "whole_rmse_k_before")["whole_rmse_k_before"]
    stage = "Before the fit, the" if summary["fitted"] else "The"
    lead += [f"{stage} sensor furthest off was {name}, by {rmse_k:.2f} K." for name, rmse_k in worst.items()]
    lead += [
        f"In the log, {count(len(notes), 'thing')} needed attention."
        if len(notes)
        else "Nothing was found wrong or missing in the log."
    ]
    return render(f"{summary['scenario']} against {summary['log']}", lead, sections, facts=facts, cards=cards)


def _picture(summary: Summary, sensors: pd.DataFrame, readings: pd.DataFrame) -> Section:
    if summary["steady"]:
        figure = calibration_figures.diagonal(readings, _stages(summary))
        return Section("Measured and simulated", _TEXTS["steady"], figure=figure)
    worst = sensors.sort_values("whole_rmse_k_before", ascending=False).head(_FIRST_SENSORS)
    figure, _ = calibration_figures.in_time(worst, readings, _stages(summary))
    text = "A shaded part is held out." if readings["held_out"].any() else ""
    return Section("The sensors that were furthest off", text, figure=figure)


def _stages(summary: Summary) -> dict[str, str]:
    return {"before": "before the fit", "after": "after the fit"} if summary["fitted"] else {"before": "simulated"}
