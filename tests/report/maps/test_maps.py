"""The maps. The browser's view of them is in test_page.py."""

import numpy as np
import pytest
from attrs import evolve

import mkarns as mk
from mkarns.gazetteer import places
from mkarns.report.maps.traffic import port_tons
from tests.studies import corridor


def layer(figure, name):
    trace = next(trace for trace in figure.data if trace.name == name)
    return np.array([point for point in zip(trace.x, trace.y, strict=True) if None not in point])


def moved(up, down):
    study = corridor()
    for places_, (latitude, longitude) in ((("farm", "up"), up), (("mill", "down"), down)):
        for place in places_:
            study = study.change(place, latitude=latitude, longitude=longitude)
    return study


def test_barges_follow_a_real_river_between_its_counties_and_states():
    figure = mk.figure(mk.solve(moved((46.43, -117.04), (45.63, -122.68))), "map")  # Lewiston to Vancouver
    course = layer(figure, "Barge")
    assert (
        places.miles_between(np.array([[-119.03, 46.2]]), course).min() < 2
    )  # where the Snake meets the Columbia
    assert {"<b>OR</b>", "<b>WA</b>"} <= {note.text for note in figure.layout.annotations}
    assert len(layer(figure, "Other counties")) > 100


def test_ports_on_no_real_river_are_joined_by_their_reaches():
    figure = mk.figure(mk.solve(moved((50.0, 8.3), (51.4, 6.7))), "map")
    assert sorted(layer(figure, "Barge").tolist()) == [[6.7, 51.4], [8.3, 50.0]]
    assert not len(layer(figure, "States"))


def test_the_largest_ports_are_named_though_they_buy_nothing():
    """They lie in a crowd of idle docks, which are listed first."""
    study = corridor()
    up, down = study.ports
    busy = [evolve(up, name="<i>Upper</i> & Co"), evolve(down, name="Lower Dock")]
    crowd = [
        mk.Port(f"p{n}", up.latitude + (n % 6 - 2.5) / 20, up.longitude + (n // 6 - 2.5) / 20, 10 + n)
        for n in range(36)
    ]
    study = study.replace(
        ports=[*crowd, *busy], capacities=[mk.Capacity(port.id, "crane", 200) for port in busy]
    )
    result = mk.evaluate(study, {})
    assert port_tons(result) == pytest.approx({"up": 100, "down": 100})
    for name in ("map", "network"):
        layout = mk.figure(result, name).to_plotly_json()["layout"]
        for room in (layout, *layout["meta"]["narrow"], *layout["meta"]["paper"]):
            assert {"&lt;i&gt;Upper&lt;/i&gt; &amp; Co", "Lower Dock"} <= {
                note["text"] for note in room["annotations"]
            }
