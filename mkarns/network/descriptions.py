"""A study's rates, loads, congestion and projects in plain words, for `check`, the report and the notebook."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mkarns.network.contents import Contents
from mkarns.network.gateways import spell_tons
from mkarns.network.labels import (
    counted,
    labels,
    listed,
    lock_labels,
    percentage,
    place_labels,
    port_labels,
    price,
    project_labels,
)
from mkarns.network.objects import Project, Rate

MEASURE_NAMES = {"tons": "tons", "ton_miles": "ton-miles", "co2_tonnes": "tonnes of CO2"}
_MOST_SPELT = 6  # more rows, curves or places than this are summed up

Description = tuple[str, str]
"""A heading, and its sentences."""


def descriptions(study: Contents) -> list[Description]:
    """Empty for a study that has none of these tables."""
    return [*_rates(study), *_loads(study), *_shuttles(study), *_congestion(study), *_projects(study)]


def additions(study: Contents, project: str) -> str:
    """What a project adds, as it reads after that verb."""
    sums = defaultdict[tuple[str, str | None], float](float)
    for row in study.effects:
        if row.project == project:
            sums[row.target, row.asset] += row.adds
    return listed([_effect(study, *key, spell_tons(adds)) for key, adds in sums.items()]) or "nothing"


def has_own_lives(study: Contents) -> bool:
    return any(row.life_years for rows in (study.equipment, study.storage, study.projects) for row in rows)


def _rates(study: Contents) -> Iterator[Description]:
    for mode, name in labels(row.id for row in study.modes).items():
        if rows := [row for row in study.rates if row.mode == mode]:
            said = " ".join(map(_rate, rows)) if len(rows) <= _MOST_SPELT else _many_rates(rows)
            overlap = " Where rows overlap, factors multiply and extras add." * (len(rows) > 1)
            yield f"Rates: {name}", said + overlap


def _rate(row: Rate) -> str:
    filters = {"for": row.commodity, "in period": row.period, "in scenario": row.scenario}
    when = " ".join(f"{word} {_spaced(value)}" for word, value in filters.items() if value is not None)
    cost = "its usual cost" if row.factor == 1 else f"{row.factor:,g} times its usual cost"
    extra = f", {'plus' if row.extra > 0 else 'less'} {price(abs(row.extra))} a ton" if row.extra else ""
    return (
        f"{when[0].upper()}{when[1:]}, a leg has {cost}{extra}." if when else f"Every leg has {cost}{extra}."
    )


def _many_rates(rows: Sequence[Rate]) -> str:
    filters = [
        name for name in ("commodity", "period", "scenario") if any(getattr(row, name) for row in rows)
    ]
    factors, extras = (sorted({getattr(row, name) for row in rows}) for name in ("factor", "extra"))
    times = _span([f"{factor:,.3g}" for factor in factors])
    added = _span([f"{'-' * (extra < 0)}{price(abs(extra))}" for extra in extras])
    parts = [f"multiply a leg's cost by {times}"] * (factors != [1]) + [f"add {added} a ton"] * (
        extras != [0]
    )
    by = f", by {listed(filters)}," if filters else ""
    return f"{len(rows):,} rows{by} {listed(parts) or 'change nothing'}."


def _loads(study: Contents) -> Iterator[Description]:
    for mode, name in labels(row.id for row in study.modes).items():
        loads = [
            _spaced(row.commodity or "freight")
            + (f" that ports handle by {_spaced(row.equipment)}" if row.equipment else "")
            for row in study.carries
            if row.mode == mode
        ]
        if loads:
            yield f"Carries: {name}", f"Only {'; or '.join(loads)}."


def _shuttles(study: Contents) -> Iterator[Description]:
    ports, names = {port.id for port in study.ports}, labels(row.id for row in study.modes)
    between = [link.mode for link in study.links if {link.origin, link.destination} <= ports]
    for mode in study.modes:
        if mode.kind == "land" and (count := between.count(mode.id)):
            said = (
                f"{counted(count, 'link')} between ports. It passes no lock, and its tons are not water tons."
            )
            yield f"Shuttle: {names[mode.id]}", said


def _congestion(study: Contents) -> Iterator[Description]:
    """Places with the same curve are told together."""
    names, steps = place_labels(study), defaultdict[tuple[str, str | None], list[tuple[float, float]]](list)
    for row in study.congestion:
        steps[row.place, row.asset].append((row.above, row.extra))
    curves = defaultdict[tuple[str | None, tuple[tuple[float, float], ...]], list[str]](list)
    for (place, asset), own in steps.items():
        curves[asset, tuple(sorted(own))].append(names[place])
    if len(curves) > _MOST_SPELT:
        count = counted(len({row.place for row in study.congestion}), "place")
        shares = _span([percentage(share) for share in sorted(row.above for row in study.congestion)])
        extras = _span([price(extra) for extra in sorted(row.extra for row in study.congestion)])
        said = f"start at {shares} of the working capacity, and each adds {extras} a ton."
        yield "Congestion", f"At {count}, {len(study.congestion):,} steps {said}"
        return
    for (asset, curve), places in curves.items():
        where = listed(places) if len(places) <= _MOST_SPELT else counted(len(places), "place")
        (above, extra), *rest = curve
        parts = [f"each ton beyond {percentage(above)} of the working capacity costs {price(extra)}"]
        parts += [f"beyond {percentage(above)} a further {price(extra)}" for above, extra in rest]
        yield (
            f"Congestion: {labels([asset])[asset]}" if asset else "Congestion",
            f"At {where}, {listed(parts)}.",
        )


def _projects(study: Contents) -> Iterator[Description]:
    names = project_labels(study)
    for row in study.projects:
        yield f"Project: {names[row.id]}", " ".join(_project(study, row, names))


def _project(study: Contents, row: Project, names: dict[str, str]) -> Iterator[str]:
    yield f"It costs {price(row.cost)}, and adds {additions(study, row.id)}."
    if row.upkeep:
        yield f"Upkeep is {price(row.upkeep)} a year."
    if row.life_years:
        yield f"Its life is {row.life_years:,g} year{'s' * (row.life_years != 1)}."
    if row.needs:
        yield f"It needs {names[row.needs]}."
    if rivals := [
        names[one.id] for one in study.projects if row.group and one.group == row.group and one != row
    ]:
        yield f"It rules out {listed(rivals)}."


def _effect(study: Contents, target: str, asset: str | None, amount: str) -> str:
    if asset:
        unit = "tons a period" if any(row.id == asset for row in study.equipment) else "tons"
        return f"{amount} {unit} of {_spaced(asset)} at {port_labels(study)[target]}"
    if target in (locks := lock_labels(study)):
        return f"{amount} tons a period at {locks[target]}"
    measure = next(limit.measure for limit in study.limits if limit.id == target)
    return f"{amount} {MEASURE_NAMES[measure]} to the limit “{_spaced(target)}”"


def _span(ordered: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))


def _spaced(id: object) -> str:
    return str(id).replace("_", " ")
