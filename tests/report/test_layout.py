"""The page on a desk, on a phone and on paper."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import mkarns as mk
from tests.proposal.books import CRANE, SPOUT, STEEL, WITH_CRANE, weighed
from tests.studies import case, corridor

LINE, STORE = "bulk_line", "grain_elevator"
# Plans that solves gave, since scoring one is quicker.
HARVEST = {"P02": (4, 9), "P13": (6, 10), "P14": (15, 2), "P22": (1, 0), "P28": (14, 2)}
ILLINOIS = {"hennepin_il": 3, "morris_il": 1, "near_white_hall_il": 1, "ottawa_il": 8}
MARGIN = 14 / 25.4  # inches
DOTS = 40  # to the inch

# The texts of figures that are cut off by the figure's edge, or too small to read.
UNREADABLE = """() => [...document.querySelectorAll(".figure")].flatMap(figure => {
    const frame = figure.getBoundingClientRect();
    return [...figure.querySelectorAll("text")].filter(text => {
        const box = text.getBoundingClientRect();
        return box.width && (box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1
            || box.bottom > frame.bottom + 1 || parseFloat(getComputedStyle(text).fontSize) < 8);
    }).map(text => `${figure.id}: ${text.textContent}`);
})"""
SCROLLING = """() => [document.documentElement, ...document.querySelectorAll(".scroll, .figure")]
    .filter(part => part.scrollWidth > part.clientWidth).map(part => part.outerHTML.slice(0, 80))"""
FIRST_SCREEN = """() => [...document.querySelectorAll("header > *")]
    .filter(part => part.getBoundingClientRect().bottom <= innerHeight).map(part => part.innerText).join(" ")"""
ENDS = """() => [...document.querySelectorAll(".figure")].map(figure =>
    [".gtitle", ".legendtext, .xtick text"].map(part => [...figure.querySelectorAll(part)].at(-1).textContent))"""


def harvest():
    plan = {
        (port, asset): n
        for port, units in HARVEST.items()
        for asset, n in zip((LINE, STORE), units, strict=True)
    }
    return mk.evaluate(case("harvest").replace(budget=2e6), plan)


def illinois():
    return mk.evaluate(
        mk.load("illinois").set({"grain_feed.demand": "x2"}),
        {(port, LINE): units for port, units in ILLINOIS.items()},
    )


def stages():
    return mk.solve(case("stages"))


def printed(page, folder):
    """Each page of the real PDF: which of its dots within the margins have ink, and its text."""
    if not shutil.which("pdftoppm") and not os.environ.get("CI"):
        pytest.skip("poppler-utils is not installed")
    page.pdf(path=folder / "report.pdf", format="Letter")
    subprocess.run(["pdftoppm", "-gray", "-r", str(DOTS), "report.pdf", "page"], cwd=folder, check=True)
    texts = subprocess.check_output(["pdftotext", "-raw", "report.pdf", "-"], cwd=folder, encoding="utf-8")
    width, height, edge = int(8.5 * DOTS), 11 * DOTS, round(MARGIN * DOTS)
    images = [
        np.frombuffer(path.read_bytes()[-width * height :], np.uint8) for path in sorted(folder.glob("*.pgm"))
    ]
    inked = [image.reshape(height, width)[edge:-edge, edge:-edge] < 235 for image in images]
    return inked, [re.sub(r"\s", "", text) for text in texts.split("\f")]


def check_print(page, folder):
    inked, texts = printed(page, folder)
    filled = [(np.flatnonzero(dots.any(axis=1))[-1] + 1) / len(dots) for dots in inked]
    assert len(filled) > 3
    assert min(filled[:-1]) > 0.6, filled
    assert not any(dots[:, -2:].any() for dots in inked), "something runs off the paper"
    page.emulate_media(media="print")
    page.wait_for_function("map.layout.width > 800")
    for ends in page.evaluate(ENDS):
        assert any(all(re.sub(r"\s", "", end) in text for end in ends) for text in texts), ends


def resize(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    page.wait_for_function(
        "[...document.querySelectorAll('.figure')].every(one => one.layout.width == one.clientWidth)"
    )


@pytest.mark.parametrize(
    ("make", "first"),
    [
        (
            harvest,
            ["$20.33M less shortage penalty", "assumed penalty of $60 a ton", "Truck ton-miles rise by 35%"],
        ),
        (stages, ["now (2027), then", "in 2031", "over 2027 to 2046, in present value"]),
        (illinois, ["less rail cost", "the model's choice, not observed", "benefit-cost ratio"]),
    ],
)
@pytest.mark.slow
def test_a_page_fits_a_desk_a_phone_and_paper(show, tmp_path, make, first):
    page = show(make())
    assert not re.findall(r"\w+_\w+|\bP\d\d\b", page.inner_text("body")), "ids"
    for width, height in ((1200, 700), (390, 660)):
        resize(page, width, height)
        assert page.evaluate(SCROLLING) == []
        assert page.evaluate(UNREADABLE) == []
        assert [words for words in first if words not in page.evaluate(FIRST_SCREEN)] == []
    bought = len(next(t for t in page.evaluate("map.data") if "Investment" in t["name"])["x"])
    assert sum("$" in words for words in page.locator("#map .annotation-text").all_text_contents()) == bought

    check_print(page, tmp_path)  # from the phone, so the figures must be drawn again


@pytest.mark.slow
def test_a_sweep_with_limits_and_every_section_fits_too(show, tmp_path):
    study = corridor(budget=1000, discount_rate=0.07, asset_life_years=2).add(
        mk.Limit("low_water", "tons", 90, "barge")
    )
    sweep = mk.sweep(study, [0, 1000])
    result = sweep.results[-1]
    page = show(
        sweep,
        390,
        appraisal=mk.appraise(result),
        sensitivity=mk.sensitivity(result, inputs=["demand"]),
        versus=sweep.results[0],
        dependence=mk.port_dependence(study),
        value=mk.value_of_uncertainty(study),
    )
    assert [part for part in page.evaluate(SCROLLING) if "appraisal_years" not in part] == []
    assert page.evaluate(UNREADABLE) == []
    check_print(page, tmp_path)


@pytest.mark.slow
def test_a_ports_case_fits_and_its_first_screen_has_the_decision(show, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    sheets = {"equipment": WITH_CRANE, "project": [SPOUT | {"project": markup}, CRANE], "cargo": [STEEL]}
    money = {"cash_share": 0.5, "loan_share": 0.5, "ramp_up_years": 2}
    page = show(
        weighed(tmp_path, options={}, port={"tariff": 3, "warning": "Made up."}, money=money, **sheets)
    )
    for width, height in ((1200, 700), (390, 660)):
        resize(page, width, height)
        assert page.evaluate(SCROLLING) == []
        assert page.evaluate(UNREADABLE) == []
        first = page.evaluate(FIRST_SCREEN)
        assert all(
            words in first for words in (f"Build “{markup}”.", "$10,000", "Made up.", "The main doubt.")
        )
        assert first.count("ratio") == 1
    check_print(page, tmp_path)
