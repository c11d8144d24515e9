"""A sensitivity run in words, and its tornado chart."""

import textwrap
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from mkarns.analysis.robustness import NO_SAVING, Sensitivity
from mkarns.errors import InputError
from mkarns.network.labels import stage_starts
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import StageTree
from mkarns.report import words
from mkarns.report.facts import covers
from mkarns.report.sections import Section
from mkarns.report.sections.blocks import (
    Block,
    as_section,
    between,
    first_years,
    require_same_study,
    site_labels,
    table,
)
from mkarns.report.style import INK, PALETTE, chart, text, texts
from mkarns.report.words import money
from mkarns.results.result import Result


def section(found: Sensitivity, result: Result) -> Section:
    if not isinstance(found, Sensitivity):
        raise InputError(f"sensitivity: expected what mkarns.sensitivity gives, not {type(found).__name__}")
    require_same_study("sensitivity", found.result.study.fingerprint, result)
    if len(found.result.versus(result).plan):
        raise InputError("sensitivity: it tests another plan than the report's; run it on the same result")
    has_bars = found.cases["saving"].count() > 1 and len(found.result.plan) and found._has_saving
    figures = {"tornado": tornado(found)} if has_bars else {}
    return as_section("sensitivity", "What would change the answer", blocks(found), figures)


def blocks(found: Sensitivity) -> Iterator[Block]:
    cases, study = found.cases, found.result.study
    yield Block("lead", _verdict(found))
    yield Block("warning", found.caveat)
    for row in cases[cases["breaks"] != ""].to_dict("records"):
        yield Block("warning", f"{row['case']}: the plan breaks {row['breaks']}.")
    yield Block("text", _regret(found))
    yield Block("chart", "tornado")
    yield from _purchases(found)
    rows = (
        (row["case"], money(row["saving"]), between(row["best_low"], row["best_high"]), _case_regret(row))
        for row in cases.to_dict("records")
    )
    yield table("cases", ("Case", "This plan saves", "The best plan saves", "Regret"), rows)
    yield Block(
        "aside",
        f"Each figure is in dollars {covers(study)}. A saving is against buying nothing in the same case, after paying "
        "for the plan, and this plan's is exact. The regret is how much more the best plan saves. "
        "A range is a proven interval. "
        "Inputs move one at a time, so several that go wrong together can cost more.",
    )
    yield from _standings(found)


def _standings(found: Sensitivity) -> Iterator[Block]:
    if not (found.result.study.assumptions or found.inputs["left_out"].any()):
        yield Block("aside", "The study does not say which of its inputs are published, so all were moved.")
        return
    rows = (
        (
            row["label"],
            row["standing"].capitalize()
            + (f" ({row['part']})" if row["part"] not in ("", row["label"]) else ""),
            f"No: {row['left_out']}" if row["left_out"] else f"By {100 * row['change']:g}%",
        )
        for row in found.inputs.to_dict("records")
    )
    yield table("inputs", ("Input", "Standing in the study's assumptions", "Moved"), rows, range(3))


def _verdict(found: Sensitivity) -> str:
    cases, when = found.cases, covers(found.result.study)
    if len(cases) == 1:
        return "No case with a moved input was finished."
    moved = words.counted(cases["input"].nunique() - 1, "input")
    ran = f"With {moved} moved down and up, there are {len(cases)} cases, counting the study as it is."
    if found.result.plan.empty:
        return f"{ran} Buying nothing stays the choice in {cases['same_plan'].sum()}."
    if not found._has_saving:
        return f"{ran} {NO_SAVING}"
    worst, best = (
        end(cases.dropna(subset="saving").to_dict("records"), key=itemgetter("saving")) for end in (min, max)
    )
    losing = int((cases["saving"] <= -0.5).sum())
    pays = f"The plan loses money in {losing} of them" if losing else "The plan loses money in none of them"
    least, most = (f"{money(row['saving'])} ({row['case']})" for row in (worst, best))
    return f"{ran} {pays}: its saving runs from {least} to {most} {when}."


def _regret(found: Sensitivity) -> str:
    cases = found.cases
    kept = cases[cases["breaks"] == ""]
    if kept.empty:
        return ""
    same = cases["same_plan"].sum()
    stays = f"No clearly better plan was found in {same} of the cases. " * bool(
        same and len(found.result.plan)
    )
    proven = f"{stays}{'Wherever this plan keeps the rules, it' if len(kept) < len(cases) else 'It'} is proven that"
    worst = max(kept.to_dict("records"), key=itemgetter("regret_high"))
    if worst["regret_high"] < 0.5:
        return f"{proven} no other plan saves more."
    most = f"{money(worst['regret_high'])} {covers(found.result.study)}"
    return f"{proven} another plan would add at most {most} ({worst['case']})."


def _case_regret(row: dict[Any, Any]) -> str:
    return "Breaks a rule" if row["breaks"] else between(row["regret_low"], row["regret_high"])


def _purchases(found: Sensitivity) -> Iterator[Block]:
    study, purchases, count = found.result.study, found.purchases, len(found.cases)
    if count > 1:
        yield Block("text", _survivors(found))
    starts, shown = stage_starts(study), _changing(purchases, StageTree.of(study))
    names = site_labels(study, zip(shown["port"], shown["asset"], strict=True))
    rows = (
        (
            names[row["port"], row["asset"]] + (f", owned by {starts[row['stage']]}" if starts else ""),
            f"{row['units']:,}",
            f"{row['least']:,}" + (f" to {row['most']:,}" if row["most"] > row["least"] else ""),
            "All" if row["cases"] == count else f"{row['cases']} of {count}",
        )
        for row in shown.to_dict("records")
    )
    yield table(
        "survivors", ("Purchase", "Units in this plan", "Units in the best plans", "Cases that buy it"), rows
    )


def _survivors(found: Sensitivity) -> str:
    """Of all that is bought in the end. Where stages branch there are several ends, so it is of what is bought now."""
    purchases, years, branches = found.purchases, first_years(found.result.study), found.result._branches
    if branches:
        rows, now, when = (
            purchases[purchases["stage"] == next(iter(years))],
            f" in {min(years.values())}",
            " then",
        )
    else:
        rows, now = purchases.drop_duplicates(["port", "asset"], keep="last"), ""
        when = f" by {max(years.values())}" if years else ""
    projects, kept = int(rows["units"][rows["port"] == NO_PORT].sum()), rows["survive"].sum()
    counts = {"unit": int(rows["units"].sum()) - projects, "project": projects}
    if not (own := words.listed([words.counted(count, thing) for thing, count in counts.items() if count])):
        return ""
    verb = "is" if kept <= 1 else "are"
    return f"Of the plan's {own}{now}, {kept or 'none'} {verb} bought{when} in every case's best plan."


def _changing(purchases: pd.DataFrame, tree: StageTree) -> pd.DataFrame:
    """Without the rows of a stage that adds nothing to its parent's."""
    if not tree.ids:
        return purchases
    parents = {tree.ids[stage]: tree.ids[parent] for stage, parent in enumerate(tree.parents) if stage}
    rows = set(purchases.itertuples(index=False, name=None))
    inherited = purchases.assign(stage=purchases["stage"].map(parents)).itertuples(index=False, name=None)
    return purchases.loc[[row not in rows for row in inherited]]


def tornado(found: Sensitivity) -> Any:
    """Each bar runs from the plan's saving with the inputs as given. The input that moves it most is at the top."""
    base, cases = float(found.cases["saving"].iloc[0]), found.cases[1:]
    savings = cases.groupby("input", sort=False)["saving"]
    order = list(
        (savings.max().clip(lower=base) - savings.min().clip(upper=base)).sort_values(kind="stable").index
    )
    sizes, inputs = cases["change"].abs().unique(), found.inputs.set_index("input").loc[order]
    by = f"{100 * sizes[0]:g}% " if len(sizes) == 1 else ""
    labels = [
        label if by else f"{label} ±{100 * size:g}%" for label, size in inputs[["label", "change"]].to_numpy()
    ]
    bars = [
        go.Bar(
            name=f"{by}{name}".capitalize(),
            orientation="h",
            y=[order.index(one) for one in rows["input"]],
            x=(rows["saving"] - base).tolist(),
            base=base,
            marker={"color": colour},
            hovertext=texts(
                f"{case}: {money(saving)}" for case, saving in rows[["case", "saving"]].to_numpy()
            ),
            hoverinfo="text",
        )
        for name, rows, colour in (
            ("lower", cases[cases["change"] < 0], PALETTE[1]),
            ("higher", cases[cases["change"] > 0], PALETTE[0]),
        )
    ]
    ticks = ["<br>".join(texts(textwrap.wrap(label, 18))) for label in labels]
    title = "<br>".join(texts(textwrap.wrap(f"Saving {covers(found.result.study)}", 26)))
    figure = chart(
        bars,
        text(f"The plan's saving: {money(base)} as given"),
        170 + 32 * len(order),
        barmode="group",
        showlegend=True,
        margin={"t": 88},
        title_yanchor="top",
        title_y=0.98,
        legend={"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        xaxis={"tickformat": "$~s" if cases["saving"].abs().max() >= 1000 else "$", "title": {"text": title}},
        yaxis={"tickvals": list(range(len(order))), "ticktext": ticks, "showgrid": False, "zeroline": False},
    )
    return figure.add_vline(base, line={"color": INK, "width": 1})
