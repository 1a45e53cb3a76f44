"""The page of a study with every metric, sent alone and read on a phone."""

import re
import shutil
from urllib.request import urlopen

import pandas as pd
import pytest

from browser import visit
from harness import Project

pytestmark = pytest.mark.slow

CONFIG = {
    "drops": 150,
    "users": [3, 4, 5],
    "network": {"cells": 1, "pilot_length": 5, "antennas": 8, "pool": 25, "pathloss_exponent": 0},
    "studies": {
        "mine": {
            "metrics": ["detection", "nmse", "rate"],
            "compare": {"scheme": "rzf", "codebooks": "mub", "detector": ["ml", "matched_filter"]},
        }
    },
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("phone")).configure(CONFIG)
    project.run()
    return project


@pytest.fixture
def page(project, tmp_path):
    alone = shutil.copy(project / "results/report.html", tmp_path / "alone.html")
    with visit(alone, 360, has_touch=True) as opened:
        yield opened


def test_the_winners_name_their_statistics_and_the_headline_its_rival(page):
    page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
    prefixes = "all => all.map(cell => getComputedStyle(cell, '::before').content)"
    names = {text.strip('": ') for text in page.eval_on_selector_all(".winners td.text", prefixes)}
    assert names >= {"Miss rate", "Equal-error rate", "95th percentile", "5% outage rate"}
    text = page.inner_text("#overview").replace("\xa0", " ")
    assert re.search(r"by [^“]*% over “[^”]*matched filter", text)
    assert "cell edge" not in text.lower()


def test_no_download_needs_a_file_beside_the_page(page):
    addresses = page.eval_on_selector_all("a[download]", "all => all.map(link => link.href)")
    assert len(addresses) > 20
    assert all(address.startswith("data:") for address in addresses)


def test_the_text_of_a_figure_can_be_read(page):
    shown = "all => all.filter(i => i.checkVisibility()).map(i => [i.currentSrc, i.clientWidth])"
    images = page.eval_on_selector_all("figure img", shown)
    assert len(images) > 5
    for address, pixels in images:
        points = float(re.search(r"width=.([\d.]+)pt", urlopen(address).read().decode())[1])
        assert 8 * pixels / points > 10  # its text has 8 points


def explore(page, **choices):
    page.tap("nav a[href='#explorer']")
    for name, value in choices.items():
        page.select_option(f"[name={name}]", value)
    page.wait_for_selector("#chart svg")
    page.wait_for_timeout(300)


def test_a_tap_reads_the_nearest_point(page, project):
    table = pd.read_csv(project / "results/mine/summary.csv")
    explore(page)
    marks = page.locator("#chart .mark-symbol").last.locator("path")
    read = set()
    for mark in marks.all():
        mark.scroll_into_view_if_needed()
        box = mark.bounding_box()
        page.touchscreen.tap(box["x"] + box["width"] / 2 + 2, box["y"] + box["height"] / 2)
        read.add(page.inner_text("#reading"))
    assert len(read) == marks.count() == len(table)


def test_the_explorer_has_the_usual_false_alarm_rates_and_keeps_its_state(page):
    explore(page, measure="2", view="cdf")
    places = page.locator("#values tbody td:nth-child(2)").all_text_contents()
    assert {0.01, 0.001} <= {float(place) for place in places}
    address = page.url
    page.tap("nav a[href='#settings']")
    page.tap("nav a[href='#explorer']")
    page.wait_for_function("address => location.href == address", arg=address)


def test_back_returns_to_the_readers_place(page):
    page.evaluate("scrollTo(0, 1500)")
    page.tap("nav a[href='#settings']")
    page.wait_for_function("scrollY == 0")
    page.go_back()
    page.wait_for_function("scrollY == 1500")
