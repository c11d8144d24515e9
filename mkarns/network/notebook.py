"""A study in a notebook, and the pieces that other summaries share. Users' text is never markup or maths."""

import html
from collections.abc import Iterable, Sequence

from mkarns.errors import InputError
from mkarns.network.contents import Contents, main_tables
from mkarns.network.descriptions import MEASURE_NAMES, descriptions, has_own_lives
from mkarns.network.gateways import spell_tons
from mkarns.network.labels import percentage
from mkarns.network.objects import Limit
from mkarns.network.stages import StageTree, in_time_order
from mkarns.network.tonnage import expected_tons


def study_html(study: Contents) -> str:
    sizes = [(name, f"{len(getattr(study, name)):,}") for name in main_tables(study)]
    settings = ", ".join(f"{name}: {size}" for name, size in (*sizes, ("periods", f"{study.periods:,}")))
    assets = [
        (row.id, f"${row.cost:,.0f}", f"{spell_tons(row.capacity)} a period") for row in study.equipment
    ]
    assets += [(row.id, f"${row.cost:,.0f}", f"{spell_tons(row.capacity)} stored") for row in study.storage]
    limits = [
        (row.id, _legs(row), f"{row.at_most:,.0f} {MEASURE_NAMES[row.measure]}") for row in study.limits
    ]
    return summary(
        study.name or "Study",
        [f"{settings.capitalize()}.", _terms(study)],
        [
            _freight(study),
            table("On offer", ("asset", "price", "tons"), assets),
            table("Limits", ("limit", "on", "at most"), limits, texts=2),
            _tree(study),
            table("Rates, loads, congestion and projects", ("what", "meaning"), descriptions(study), 2, 24),
        ],
    )


def summary(title: str, lines: Iterable[str], tables: Iterable[str]) -> str:
    """A title, lines of text, and tables side by side."""
    text = "<br>".join([f"<b>{html.escape(title)}</b>", *map(html.escape, filter(None, lines))])
    beside = "".join(f"<div>{one}</div>" for one in tables if one)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{text}</p>'
        f'<div style="display:flex;flex-wrap:wrap;gap:0.5em 2em">{beside}</div></div>'
    )


def table(
    caption: str, header: Sequence[str], rows: Sequence[Sequence[str]], texts: int = 1, most: int = 12
) -> str:
    """The first `most` rows, or nothing if there are none. The columns after the first `texts` are figures."""

    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ["left"] * texts + ["right"] * (len(cells) - texts)
        shown = (
            f'<{tag} style="text-align:{side};padding:0.2em 0.5em">{html.escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(shown)}</tr>"

    if not rows:
        return ""
    caption += f" ({most} of {len(rows):,})" if len(rows) > most else ""
    return (
        f'<table><caption style="caption-side:top;text-align:left">{html.escape(caption)}</caption>'
        f"<thead>{line('th', header)}</thead><tbody>{''.join(line('td', row) for row in rows[:most])}</tbody>"
        "</table>"
    )


def _terms(study: Contents) -> str:
    terms = ["No budget" if study.budget is None else f"Budget ${study.budget:,.0f}"]
    terms.append(f"shortage ${study.shortage_penalty:,.2f} a ton")
    if study.discount_rate is not None:
        terms.append(
            f"capital recovered at {study.discount_rate * 100:g}% over {study.asset_life_years:g} years"
            + ", or a thing's own life" * has_own_lives(study)
        )
    if study.carbon_price:
        terms.append(f"carbon ${study.carbon_price:,.2f} a tonne")
    if study.risk_weight:
        terms.append(f"a weight of {study.risk_weight:g} on CVaR at {study.risk_level:g}")
    return f"{'; '.join(terms)}."


def _freight(study: Contents) -> str:
    try:
        tons = expected_tons(study)
    except InputError as error:  # a study that cannot be solved can still be shown
        return html.escape(str(error))
    sides = {
        "supply": tons.supply.sum(axis=0),
        "demand": tons.demand.sum(axis=0),
        "shipments": tons.shipments,
    }
    sides = {name: amounts for name, amounts in sides.items() if amounts.any()}
    rows = [
        (tons.commodities[c], *(f"{amounts[c]:,.0f}" for amounts in sides.values()))
        for c in (-tons.wanted).argsort(kind="stable")
    ]
    return table("Expected tons, all periods", ("commodity", *sides), rows)


def _tree(study: Contents) -> str:
    if not (tree := StageTree.of(study)).branches:
        return ""
    rows = [
        (row.id, row.parent or "", f"{row.first_year} to {row.last_year}", percentage(chance))
        for row, chance in zip(in_time_order(study), tree.chances, strict=True)
    ]
    return table("Stages", ("stage", "follows", "years", "chance"), rows, texts=3)


def _legs(limit: Limit) -> str:
    words = (
        ("", limit.commodity),
        ("by ", limit.mode),
        ("from ", limit.origin),
        ("to ", limit.destination),
        ("in period ", limit.period),
        ("in scenario ", limit.scenario),
    )
    return " ".join(f"{word}{value}" for word, value in words if value is not None) or "all freight"
