"""The words of the first screen: the verdict, the money, and what happened."""

from collections.abc import Iterator, Sequence

import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.judging.wording import LIMITS, count, instant, length, listing, money, number
from cogenloop.analysis.report.page import Card
from cogenloop.analysis.report.sections.run_set import RunColumn, RunSet
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.domain.units import Store, TieLine

_MOST_NAMED = 3
_MOST_EVENTS = 4
_SMALLEST_SHARE = 0.005
_MOST_SENTENCES = 5


def verdict(results: Sequence[RunRecord]) -> list[str]:
    """In a few sentences, of which the first can stand alone."""
    if len(results) == 1:
        return str(results[0].verdict).splitlines()
    if results[0].summary.get("from_log"):
        return _against_the_log(results[0], results[1:])
    complete = [result for result in results if result.summary["status"] == COMPLETE]
    holding = [result for result in results if result.verdict.holds]
    names = listing([result.name for result in holding])
    if not holding:
        text = f"None of the {len(results)} controllers holds in the plant."
    elif len(holding) == len(results):
        every = "Both" if len(results) == 2 else f"All {len(results)}"
        text = f"{every} controllers hold in the plant."
    else:
        text = f"Of {len(results)} controllers, only {names} {'holds' if len(holding) == 1 else 'hold'} in the plant."
    if broken := [result.name for result in results if result not in complete]:
        text += f" The {'run' if len(broken) == 1 else 'runs'} of {listing(broken)} did not finish."
    if not complete:
        return [text]
    cheapest = min(complete, key=adjusted)
    ranking = f"The lowest adjusted cost is {_money(adjusted(cheapest), cheapest)}, by {cheapest.name}"
    if holding and cheapest not in holding:
        best = min(holding, key=adjusted)
        ranking += f", which does not hold; {best.name} holds for {premium(best, cheapest)} more"
    return [text, f"{ranking}."]


def _against_the_log(measured: RunRecord, others: Sequence[RunRecord]) -> list[str]:
    sentences = []
    for result in sorted(others, key=lambda x: (not x.verdict.holds, x.summary["status"] != COMPLETE, adjusted(x))):
        if result.summary["status"] != COMPLETE:
            sentences.append(f"The run of {result.name} did not finish.")
            continue
        more = adjusted(result) - adjusted(measured)
        difference = f"{_money(abs(more), result)} {'more' if more > 0 else 'less'}"
        sentences.append(f"From the same state, {result.name} costs {difference}, and {state(result)}.")
    return [*sentences, f"As it was run, the adjusted cost was {_money(adjusted(measured), measured)}."]


def adjusted(result: RunRecord) -> float:
    return float(result.summary["adjusted_cost"])


def premium(result: RunRecord, cheapest: RunRecord) -> str:
    more, least = adjusted(result) - adjusted(cheapest), adjusted(cheapest)
    return f"{100 * more / least:.2f}%" if least > 0 else _money(more, result)


def state(result: RunRecord) -> str:
    if result.summary["status"] != COMPLETE:
        return "incomplete"
    return "holds" if result.verdict.holds else "does not hold"


def _money(amount: float, result: RunRecord) -> str:
    return money(round(amount, 2), result.scenario.currency)


def facts(result: RunRecord) -> dict[str, str]:
    """The money of one run, and what it bought."""
    summary = result.summary
    shown = {"Cost": _money(summary["cost"], result)}
    shown["Adjusted for stores and unmet demand"] = _money(adjusted(result), result)
    if number(heat_mwh := summary.get("heat_delivered_mwh") or 0) != "0":
        shown["Per MWh of heat, adjusted"] = _money(adjusted(result) / heat_mwh, result)
        shown["Heat delivered"] = f"{_rounded(heat_mwh)} MWh"
    if number(co2_t := summary.get("co2_t") or 0) != "0":
        shown["CO₂"] = f"{_rounded(co2_t)} t"
    return shown


def cards(run_set: RunSet) -> list[Card]:
    """For each of several controllers, its money and the kinds of limit that it broke."""
    shown = []
    for run in run_set:
        result = run.result
        broken = [LIMITS.get(limit, limit) for limit in run.episodes["limit"].unique()]
        if len(broken) > _MOST_NAMED:
            broken[_MOST_NAMED:] = [f"{len(broken) - _MOST_NAMED} more"]
        told = [f"{listing(broken).capitalize()}."] if broken else ["Every limit kept."] * result.verdict.holds
        if result.summary["status"] != COMPLETE:
            told.insert(0, f"After only {length(result.summary['simulated_s'])}.")
        if result.summary.get("from_log"):
            told = ["The logged outputs, priced as they are."]
        shown.append(Card(result.name, state(result), result.verdict.holds, told, _money(adjusted(result), result)))
    return shown


def happened(run: RunColumn) -> list[str]:
    """Events and troubles, all of them; then, as far as there is room, how the system was run."""
    told = [*_events(run.result), *run.result.verdict.findings(), *run.result.verdict.assumptions()]
    usual = (
        [*_makers(run), *_trade(run), *_stores(run), *_adjustments(run.result), *_backup(run)]
        if run.result.summary["simulated_s"]
        else []
    )
    return told + usual[: max(0, _MOST_SENTENCES - len(told))]


def _events(result: RunRecord) -> Iterator[str]:
    events, step_s = result.notes.loc[result.notes["kind"] == "event", "text"], result.scenario.time.electric_step_s
    if len(events) > _MOST_EVENTS:
        common = events.value_counts(sort=False).nlargest(2)
        told = listing([f"{text} ({count(times, 'time')})" for text, times in common.items()])
        yield f"The plant met {count(len(events), 'event')}, most often these: {told}."
    elif len(events):
        yield " ".join(f"At {instant(time, step_s)}, {text}." for time, text in events.items())


def _makers(run: RunColumn) -> Iterator[str]:
    scenario = run.result.scenario
    what, key = ("heat", "heat_mwh") if scenario.heat else ("power", "p_mwh")
    makers = [unit.name for unit in scenario.units if not isinstance(unit, Store)]
    given_mwh: pd.Series = run.breakdown.units().reindex(makers, columns=[key])[key].clip(lower=0).fillna(0)
    if number(given_mwh.sum()) == "0":
        return
    shares = (given_mwh / given_mwh.sum()).sort_values(ascending=False)
    (first, most), *others = shares[(shares >= _SMALLEST_SHARE) | (shares == shares.max())].items()
    parts = [f"{most:.0%} came from {first}", *(f"{share:.0%} from {name}" for name, share in others[:_MOST_NAMED])]
    alone = f"{'All' if most > 1 - 1e-4 else 'Nearly all'} the {what} came from {first}."
    yield f"Of the {what}, {listing(parts)}." if others else alone


def _trade(run: RunColumn) -> Iterator[str]:
    for tie in run.result.scenario.units_of(TieLine)[:_MOST_NAMED]:
        parts = [
            f"{_rounded(mwh)} MWh were {verb} at a mean price of {_money(price, run.result)}"
            for verb, (mwh, price) in zip(("bought", "sold"), run.breakdown.exchanged(tie), strict=True)
            if mwh > run.result.scenario.tolerances.power_mw
        ]
        if parts:
            yield f"Over the line {tie.name}, {', and '.join(parts)}."


def _stores(run: RunColumn) -> Iterator[str]:
    for store in run.result.scenario.units_of(Store)[:_MOST_NAMED]:
        content_mwh = run.read([f"{store.name}.stored_mwh"]).iloc[:, 0].dropna()
        if len(content_mwh):
            first, last = store.start_mwh, content_mwh.iloc[-1]
            least, most = (_rounded(pick([first, *content_mwh])) for pick in (min, max))
            if least != most:
                ends = f"began with {_rounded(first)} MWh and ended with {_rounded(last)}"
                yield f"The store {store.name} {ends}; in between it held from {least} to {most} MWh."


def _adjustments(result: RunRecord) -> Iterator[str]:
    """Why the adjusted cost is not the cost."""
    cost, stored = result.summary["cost"], result.summary["stored_energy_value"]
    least = max(0.01, _SMALLEST_SHARE * abs(cost))
    if abs(stored) > least:
        more, verb = ("more", "takes off") if stored > 0 else ("less", "adds")
        worth = _money(abs(stored), result)
        yield f"The adjusted cost {verb} {worth}, because {more} energy is in store at the end than at the start."
    if (penalties := adjusted(result) - cost + stored) > least:
        yield f"The adjusted cost adds {_money(penalties, result)} for unmet demand."


def _backup(run: RunColumn) -> Iterator[str]:
    summary, least_mwh = run.result.summary, run.result.scenario.tolerances.power_mw
    if (backup_mwh := summary.get("backup_heat_mwh") or 0) > least_mwh:
        yield f"Backup boilers gave {_rounded(backup_mwh)} MWh beyond their commands."
    if (dumped_mwh := summary.get("dumped_heat_mwh") or 0) > least_mwh:
        yield f"{_rounded(dumped_mwh)} MWh of heat were dumped."


def _rounded(value: float) -> str:
    return number(round(value, 1 if abs(value) >= 1 else 2))
