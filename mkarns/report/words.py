"""A result in plain words, for the report and the terminal."""

from mkarns.analysis.sweep import Sweep
from mkarns.network.gateways import GATEWAY_SUFFIX
from mkarns.network.graph import capital_charge
from mkarns.network.study import Study
from mkarns.network.tabular.sheets import plain
from mkarns.results.result import STATUSES, Result


def money(dollars: float) -> str:
    size = abs(dollars)
    shown = f"${size / 1e6:,.{1 if size >= 1e8 else 2}f}M" if size >= 1e6 else f"${size:,.0f}"
    return f"-{shown}" if dollars <= -0.5 else shown


def port_labels(study: Study) -> dict[str, str]:
    """A port's name, with its id unless that only spells the name again."""
    return {
        port.id: f"{port.name} ({port.id})"
        if port.name and plain(port.name.removesuffix(GATEWAY_SUFFIX)) != plain(port.id)
        else port.name or port.id
        for port in study.ports
    }


def recommendation(result: Result) -> str:
    plan = result.plan
    if plan.empty:
        settled = result.status in ("optimal", "evaluated")
        return (
            "Buy nothing." if settled else "No plan that beats buying nothing was found before the run ended."
        )
    units, ports = int(plan["units"].sum()), plan["port"].nunique()
    verb = "This plan invests" if result.status == "evaluated" else "Invest"
    what = f"{units:,} unit{'s' * (units > 1)} at {ports} port{'s' * (ports > 1)}"
    return f"{verb} {money(result.investment_cost)} in {what}."


def benefit(result: Result) -> str:
    measure = "risk-weighted" if result.study.risk_weight else "expected"
    cost = f"The {measure} cost is {money(result.objective)}."
    if result.savings is None or result.plan.empty:
        return cost
    paid = "the purchases in full" if capital_charge(result.study) == 1 else "a year's share of the purchases"
    change = (
        f"saves {money(result.savings)} against"
        if result.savings >= 0
        else f"costs {money(-result.savings)} more than"
    )
    return f"This {change} buying nothing, after paying for {paid}. {cost}"


def certainty(result: Result) -> str:
    if result.status == "evaluated":
        return "The plan was given, and only scored: a cheaper one may exist."
    stopped = "" if result.status == "optimal" else f"{STATUSES[result.status].capitalize()}. "
    if not result.lower_bound and result.objective:
        return f"{stopped}Nothing is proven yet about how far this plan is from the best."
    slack = result.objective - (result.lower_bound or 0)
    if slack < 0.5:
        return f"{stopped}For these inputs, it is proven that no plan is cheaper."
    saved = result.savings or 0
    share = f", and {slack / (slack + saved):.1%} of the possible saving" if saved > 0 else ""
    margin = f"{money(slack)} cheaper (a gap of {percent(result.gap)}{share})"
    return f"{stopped}For these inputs, it is proven that no plan is more than {margin}."


def unfinished(sweep: Sweep) -> str:
    """Empty if every budget's gap was proven."""
    budgets = [money(result.study.budget or 0) for result in sweep.results if result.status != "optimal"]
    warning = "their plans, and the ports that they choose, may be far from the best"
    return f"The solves for {', '.join(budgets)} ended early: {warning}." if budgets else ""


def standing(study: Study) -> str:
    """How much of a study is not fact."""
    soft = sum(row.standing not in ("published", "derived") for row in study.assumptions)
    return f"{soft} of this study's {len(study.assumptions)} parts are estimated, fitted or assumed."


def percent(gap: float | None) -> str:
    return "unknown" if gap is None else f"{gap:.2%}" if gap >= 0.001 else _small(gap)


def _small(gap: float) -> str:
    return "under 0.0001%" if 0 < gap < 5e-7 else f"{gap:.4%}"
