"""The report on a sweep: the spread over seeds, and paired differences between controllers."""

import math
from collections.abc import Sequence
from itertools import combinations

import pandas as pd
from scipy.special import stdtrit

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.judging.wording import count, listing, money, number, titled
from cogenloop.analysis.report.page import Section, render
from cogenloop.analysis.report.panels import Panels
from cogenloop.analysis.report.style import Spec, as_text, colours, label, translucent

_COST = "adjusted_cost"
_TROUBLES = ("temperature_violation_kh", "imbalance_mwh", "unserved_heat_mwh", "rejected_commands")
_SETTING = "setting"
_MOST_FAILURES = 200


def report(table: pd.DataFrame, varied: Sequence[str]) -> str:
    varied = [key for key in varied if key not in ("controller", "seed")]
    settings = [", ".join(map(str, values)) for values in table[varied].to_numpy(object)] if varied else "all"
    cases = table.assign(**{_SETTING: settings})
    done, failed = cases[cases["status"] == COMPLETE], cases[cases["status"] != COMPLETE]
    palette, title = colours(list(cases["controller"].unique())), ", ".join(varied) or "cases"
    sections: list[Section | None] = (
        [*_spread(done, title, palette), *_paired(done, title, palette)] if len(done) else [None]
    )
    if len(failed):
        text = "They count in no figure above." + (" sweep.csv has them all." if len(failed) > _MOST_FAILURES else "")
        rows = failed[[*varied, "controller", "seed", "status"]].astype(str).head(_MOST_FAILURES)
        sections.append(Section("Failed cases", text, rows))
    scope = [count(len(palette), "controller"), count(cases["seed"].nunique(), "seed")]
    scope += [f"{count(cases[_SETTING].nunique(), 'setting')} of {listing(varied)}"] if varied else []
    completed = f"{len(done):,} of {count(len(cases), 'case')} completed, over {listing(scope)}."
    lead = [*_ranking(done), *_holding(done), completed]
    return render(f"Sweep over {listing(varied) or 'seeds'}", lead, sections, facts=_facts(done), colours=palette)


def _currency(cases: pd.DataFrame) -> str | None:
    named = cases["currency"].unique() if "currency" in cases else []
    return str(named[0]) if len(named) == 1 and pd.notna(named[0]) else None


def _facts(done: pd.DataFrame) -> dict[str, str]:
    """Over the cases that every controller completed, so that the means can be compared."""
    costs = _common_costs(done).mean().sort_values().dropna() if len(done) else {}
    return {f"Mean adjusted cost, {name}": money(cost, _currency(done)) for name, cost in costs.items()}


def _common_costs(done: pd.DataFrame) -> pd.DataFrame:
    return done.pivot_table(_COST, [_SETTING, "seed"], "controller").dropna()


def _holding(done: pd.DataFrame) -> list[str]:
    if "holds" not in done:
        return []
    return [
        f"{name} holds in {int(runs['holds'].astype(float).sum()):,} of {count(len(runs), 'case')}."
        for name, runs in done.groupby("controller", sort=False)
    ]


def paired_differences(cases: pd.DataFrame, indicator: str) -> pd.DataFrame:
    """For each setting, seed and two controllers that completed it: the second's value less the first's."""
    keys = [_SETTING, "seed"]
    by_name = {name: rows[[*keys, indicator]] for name, rows in cases.groupby("controller", sort=False)}
    pairs = [
        by_name[first].merge(by_name[second], on=keys, suffixes=("_first", "")).assign(first=first, controller=second)
        for first, second in combinations(by_name, 2)
    ]
    paired = pd.concat(pairs, ignore_index=True)
    return paired.assign(**{indicator: paired[indicator] - paired[f"{indicator}_first"]})


def _ranking(done: pd.DataFrame) -> list[str]:
    if done["controller"].nunique() < 2:
        return []
    costs = _common_costs(done)
    if costs.empty:
        return []
    best = costs.mean().idxmin()
    wins = int((costs[best] <= costs.min(axis=1)).sum())
    return [
        f"{best} has the lowest mean adjusted cost.",
        f"It is the cheapest in {wins:,} of the {len(costs):,} cases that every controller completed. "
        "The adjusted cost puts no price on broken limits.",
    ]


def _indicators(done: pd.DataFrame) -> list[str]:
    return [_COST, *(key for key in _TROUBLES if key in done and done[key].abs().max() > 5e-5)]


def _spread(done: pd.DataFrame, title: str, palette: dict[str, str]) -> list[Section]:
    indicators = _indicators(done)
    rows = [
        {title: setting, "Controller": name, "Seeds": len(runs)}
        | ({"Holds in": int(runs["holds"].astype(float).sum())} if "holds" in runs else {})
        | {titled(key, _currency(done)): _give_or_take(runs[key].mean(), runs[key].std()) for key in indicators}
        for (setting, name), runs in done.groupby([_SETTING, "controller"], sort=False)
    ]
    troubles = _boxes(dict.fromkeys(indicators[1:], done), title, palette, _currency(done)) if indicators[1:] else None
    cost = _boxes({_COST: done}, title, palette, _currency(done), 360)
    return [
        Section("The cost of each case", "Each dot is one seed.", figure=cost),
        Section("Spread over seeds", "The mean ± the standard deviation over seeds.", pd.DataFrame(rows), troubles),
    ]


def _paired(done: pd.DataFrame, title: str, palette: dict[str, str]) -> list[Section]:
    if done["controller"].nunique() < 2:
        return []
    differences = {key: paired_differences(done, key) for key in _indicators(done)}
    rows: dict[tuple[str, ...], dict[str, object]] = {}
    for key, paired in differences.items():
        for group, runs in paired.groupby([_SETTING, "controller", "first"], sort=False):
            names = dict(zip((title, "Controller", "Minus"), group, strict=True))
            reach = stdtrit(len(runs) - 1, 0.975) * runs[key].sem() if len(runs) > 1 else math.nan
            rows.setdefault(group, {**names, "Pairs": len(runs)})[titled(key, _currency(done))] = _give_or_take(
                runs[key].mean(), reach
            )
    if not rows:
        return []
    baseline = differences[_COST]["first"].iloc[0]
    against_first = {key: paired[paired["first"] == baseline] for key, paired in differences.items()}
    figure = _boxes(against_first, title, palette, _currency(done))
    text = (
        "Two controllers meet the same disturbances under the same seed, so their difference is sharper than their "
        f"spread. The table gives its mean ± a 95% confidence interval (Student's t); the figure, each less {baseline}."
    )
    return [Section("Paired differences", text, pd.DataFrame(rows.values()), figure)]


def _give_or_take(mean: float, reach: float) -> str:
    return f"{number(mean)} ± {number(reach)}" if reach > 5e-5 else number(mean)


def _boxes(
    by_indicator: dict[str, pd.DataFrame], title: str, palette: dict[str, str], currency: str | None, row_px: int = 190
) -> Spec:
    rows = [{"title": {"text": as_text(titled(key, currency)).replace(" (", "<br>(")}} for key in by_indicator]
    panels = Panels(rows, [""], {"type": "category", "title": {"text": as_text(title)}}, row_px)
    for row, (key, cases) in enumerate(by_indicator.items()):
        for name, runs in cases.groupby("controller", sort=False):
            values = {"x": [as_text(setting) for setting in runs[_SETTING]], "y": runs[key].to_numpy(float).round(6)}
            dots = {"boxpoints": "all", "pointpos": 0, "jitter": 0.4, "marker": {"color": palette[name], "size": 5}}
            box = {"line": {"width": 1}, "fillcolor": translucent(palette[name], 0.15), "offsetgroup": as_text(name)}
            seeds = {"text": [f"seed {seed}" for seed in runs["seed"]], "hoveron": "points"}
            panels.add(row, 0, {"type": "box", "name": label(name), **values, **dots, **box, **seeds}, legend=True)
    figure = panels.figure()
    figure["layout"] |= {"boxmode": "group", "hovermode": "closest"}
    return figure
