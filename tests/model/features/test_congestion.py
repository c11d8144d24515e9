"""Congestion on the corridor, where the ports save $16 on each of 100 tons, and use 2 tons of crane for each."""

import numpy as np
import pytest

import mkarns as mk
from tests.studies import corridor, units


def busy(*rows, room=400):
    capacities = [mk.Capacity(port, "crane", room) for port in ("up", "down")]
    return corridor(capacities=capacities, demand=[mk.Demand("mill", "grain", 100)]).add(*rows)


def test_steps_add_up_and_are_a_kind_of_their_own():
    result = mk.evaluate(busy(mk.Congestion("up", 0.25, 1), mk.Congestion("up", 0.4, 2, "crane")), {})
    assert dict(result.costs.to_numpy())["congestion"] == pytest.approx(100 * 1 + 40 * 2)
    assert result.congestion.iloc[0].tolist() == ["fat", 1, "up", "crane", 200, 400, pytest.approx(180)]
    assert "congestion" not in mk.evaluate(busy(), {}).scenario_costs


def test_freight_leaves_where_delay_costs_more_than_the_road():
    lock = mk.Lock("lock", 50, capacity=200)
    study = busy(
        lock, mk.Congestion("lock", 0.1, 10), mk.Congestion("lock", 0.6, 10), mk.Disruption("lock", 0.5)
    )
    assert mk.evaluate(study, {}).objective == pytest.approx(60 * 4 + 50 * 10 + 40 * 20)


@pytest.mark.parametrize("strategy", ["extensive", "guided"])
def test_new_capacity_lowers_delay_before_a_port_is_full(strategy):
    """Use is 200 of 400 tons. Each crane moves the step up by 20 tons, which saves $140 and costs $100."""
    study = busy(mk.Congestion("up", 0.1, 7)).change("crane", cost=100)
    result = mk.solve(study, strategy)
    assert (units(result), result.objective) == ({("up", "crane"): 8}, pytest.approx(400 + 800))
    appraisal = mk.appraise(result, discount_rate=0, asset_life_years=1)
    assert appraisal.savings["congestion"] == pytest.approx(160 * 7)
    assert appraisal.gains_by_county.set_index("county")["savings"]["mill"] == pytest.approx(160 * 7)


@pytest.mark.parametrize(("above", "cost"), [(0, 400 + 200), (1e-6, 400)])
def test_a_gateway_has_delay_only_from_its_first_ton(above, cost):
    study = busy(mk.Congestion("up", above, 1), room=1e12)
    shipped = study.replace(supply=[], demand=[], shipments=[mk.Shipment("farm", "mill", "grain", 100)])
    assert [mk.evaluate(one, {}).objective for one in (study, shipped)] == pytest.approx([cost, cost])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (mk.Congestion("open", 0.5, 1), "the lock 'open' has no capacity"),
        (mk.Congestion("open", 0.5, 1, "crane"), "'open' is a lock, which has no equipment"),
        (mk.Congestion("up", 0.5, 1, "silo"), "'silo' is storage, and only equipment has congestion"),
        (mk.Congestion("farm", 0.5, 1), "unknown id 'farm': it is not in ports or locks"),
    ],
)
def test_bad_input_is_named(row, cause):
    with pytest.raises(mk.InputError, match=cause):
        busy(mk.Lock("open", 50), mk.Storage("silo", 1, 1), row)


TERMS = {"tons": 620, "delay_hours": 3, "cost_per_tow_hour": 500, "tons_per_tow": 10_000}


def test_the_queueing_curve_is_exact_at_the_observed_traffic_and_close_elsewhere():
    rows = mk.lock_congestion(mk.Lock("lock", 50, capacity=1000), **TERMS)
    tons = np.array([620, *range(400, 975, 25)])
    charged = sum(row.extra * np.maximum(tons - 1000 * row.above, 0) for row in rows)
    hours = 3 * (tons / (1000 - tons)) / (620 / 380)
    true = tons / 10_000 * hours * 500
    assert charged[0] == pytest.approx(620 / 10_000 * 3 * 500)
    assert ((true * (1 - 1e-12) <= charged) & (charged <= 1.2 * true)).all()


@pytest.mark.parametrize(
    ("capacity", "cause"), [(None, "'lock' has no capacity"), (600, "103.3% of the capacity of 'lock'")]
)
def test_the_queueing_curve_needs_room(capacity, cause):
    with pytest.raises(mk.InputError, match=cause):
        mk.lock_congestion(mk.Lock("lock", 50, capacity=capacity), **TERMS)
