"""Episodes as marks: on which series each belongs, which is the worst, and how they are drawn."""

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.episodes import REJECTED, REJECTIONS, TEMPERATURE_LIMITS, excess
from cogenloop.analysis.judging.wording import LIMITS, length, number
from cogenloop.analysis.report.panels import line
from cogenloop.analysis.report.style import ALARM, INK, Spec, as_text, label
from cogenloop.analysis.report.time_axis import TimeAxis
from cogenloop.analysis.storage.record import RunRecord

NOT_FOLLOWED = ("ramp", "region", "storage")
"""The limits whose bound is a command that was cut."""
OF_TOTALS = ("unserved_heat", "cooler_mw")
"""The limits of one element whose series is the sum over all."""

_COLUMNS = {
    **{limit: f"{{}}.{limit.partition('_')[0]}_c" for limit in TEMPERATURE_LIMITS},
    **dict.fromkeys((REJECTED, *NOT_FOLLOWED, "heat_min_mw", "heat_max_mw", "no_flow"), "{}.heat_mw"),
    **dict.fromkeys(("min_up", "min_down"), "{}.on"),
    **dict.fromkeys(("voltage_min_pu", "voltage_max_pu"), "{}.voltage_pu"),
    "limit_mw": "{}.flow_mw",
    "head_max_kpa": "{}.head_kpa",
    "imbalance": "imbalance_mw",
    "unserved_heat": "unserved_heat_mw",
    "cooler_mw": "dumped_heat_mw",
}
_FAR = {"°C": 50.0, "pu": 0.1}


def placed(result: RunRecord) -> pd.DataFrame:
    """The verdict's episodes, the worst first, each with the `column` of the time series that shows it, or ""."""
    episodes = result.verdict.episodes
    pairs = zip(episodes["element"], episodes["limit"], strict=True)
    columns = pd.Series([_COLUMNS.get(limit, "").format(element) for element, limit in pairs], episodes.index, object)
    of_supply = (episodes["limit"] == REJECTED) & (episodes["unit"] == "°C")
    columns[of_supply] = episodes.loc[of_supply, "element"] + ".supply_c"
    for element, own in episodes[episodes["limit"].isin(NOT_FOLLOWED)].groupby("element"):
        columns[own.index] = _cut_output(result, str(element), own)
    return episodes.assign(column=columns).loc[_worst_first(result, episodes)]


def _cut_output(result: RunRecord, unit: str, episodes: pd.DataFrame) -> list[str]:
    """An episode does not say whether power or heat was cut. It is the output that was nearer to its values."""
    executed = result.select([f"{unit}.heat_mw", f"{unit}.p_mw"])
    if executed.empty:
        return [""] * len(episodes)
    misses_mw = np.zeros((len(episodes), executed.shape[1]))
    for frame, key in ((executed, "worst"), (result.schedule.reindex(columns=executed.columns), "bound")):
        at_starts_mw = frame.reindex(episodes["start"], method="ffill").to_numpy()
        misses_mw += np.nan_to_num(np.abs(at_starts_mw - episodes[[key]].to_numpy()))
    return list(executed.columns[misses_mw.argmin(axis=1)])


def _worst_first(result: RunRecord, episodes: pd.DataFrame) -> pd.Index:
    """Limits rank by how far and how long they were passed in all, and the episodes of one by how far.

    To compare units, an excess counts as a share of 50 K, 0.1 pu, the mean demand, or else its bound.
    """
    demand_mw = result.select(["heat_demand_mw", "power_demand_mw"]).mean().sum()
    far = episodes["unit"].map(_FAR | {"MW": demand_mw or 1.0}).astype(float).fillna(episodes["bound"].abs())
    shares = (excess(episodes) / far.clip(lower=1e-9)).fillna(0)
    harm = (shares * episodes["length_s"]).groupby(episodes["limit"]).transform("sum")
    ranks = pd.DataFrame({"harm": harm, "limit": episodes["limit"], "share": shares})
    return ranks.sort_values(list(ranks), ascending=False).index


def amount(value: float, unit: str) -> str:
    return ("on" if value else "off") if unit == "on" else f"{number(value)} {unit}"


def marks(episodes: pd.DataFrame, time_axis: TimeAxis) -> list[Spec]:
    """A bar for each episode at its worst value, a cross for each rejection, and the value of the worst in words."""
    is_rejection = episodes["limit"].isin(REJECTIONS)
    traces = []
    if len(rejected := time_axis.worst(episodes[is_rejection].sort_index())):
        traces.append(crosses("rejected", rejected, rejected["worst"].to_numpy(), time_axis))
    if len(lasting := episodes[~is_rejection]):
        shown = pd.concat([time_axis.worst(own) for _, own in lasting.groupby("limit")])
        traces += [_bars(shown, time_axis), _worst_in_words(shown, time_axis)]
    return traces


def crosses(name: str, episodes: pd.DataFrame, y: object, time_axis: TimeAxis) -> Spec:
    size_px = 8 if len(episodes) <= 20 else 5
    cross = {"symbol": "x-thin", "size": size_px, "line": {"color": ALARM, "width": size_px / 4}}
    x = time_axis.of(episodes["start"])
    return {"name": name, "mode": "markers", "marker": cross, "x": x, "y": y}


def _bars(episodes: pd.DataFrame, time_axis: TimeAxis) -> Spec:
    starts_s = time_axis.seconds(episodes["start"])
    ends = zip(time_axis.at(starts_s), time_axis.at(starts_s + episodes["length_s"].to_numpy()), strict=True)
    told = [
        f"{as_text(x.element)}: {LIMITS.get(x.limit, x.limit)}, {amount(x.worst, x.unit)}, {length(x.length_s)}"
        for x in episodes.itertuples()
    ]
    bars = {"x": [x for pair in ends for x in (*pair, None)], "y": episodes["worst"].to_numpy().repeat(3)}
    hover = {"text": [text for words in told for text in (words, words, "")], "hovertemplate": "%{text}<extra></extra>"}
    # The markers keep an episode visible that is shorter than a pixel.
    dots = {"mode": "lines+markers", "marker": {"size": 3.5, "symbol": "square"}}
    return line("episode", ALARM, bars, 2, shape="linear") | dots | hover


def _worst_in_words(episodes: pd.DataFrame, time_axis: TimeAxis) -> Spec:
    worst = episodes.iloc[[int(excess(episodes).fillna(0).argmax())]]
    (episode,), (start_s,) = worst.itertuples(), time_axis.seconds(worst["start"])
    is_late = start_s > np.mean(time_axis.shown_s)
    time_s = min(start_s + is_late * episode.length_s, time_axis.shown_s[1])
    side = "top" if episode.worst > episode.bound else "bottom"
    words = amount(episode.worst, episode.unit)
    if episode.limit in OF_TOTALS:
        words += f" at {label(episode.element)}"
    font = {"size": 11, "color": INK, "weight": 600, "shadow": "0 0 2px white, 0 0 2px white, 0 0 3px white"}
    return {
        **{"name": "worst", "mode": "markers+text", "x": time_axis.at([max(time_s, time_axis.shown_s[0])])},
        **{"y": worst["worst"].to_numpy(), "text": [words], "textfont": font},
        **{"textposition": f"{side} {'left' if is_late else 'right'}", "hoverinfo": "skip", "cliponaxis": False},
        "marker": {"size": 6, "opacity": 0},  # It keeps the words clear of the bar.
    }
