import shutil

import numpy as np
import pandas as pd
import pytest

import hymik
from pictures import examples
from pictures.examples import AREAS, COVARIATE, INSIDE

playwright = pytest.importorskip("playwright.sync_api")

# Where an area's centroid lies on the canvas, and the colour there once the map is redrawn.
PIXEL = "a => [0, 1].map(i => map.origin[i] + map.unit * map.centroids[2 * a + i])"
COLOUR = """async ([x, y]) => {
  await new Promise(requestAnimationFrame);
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(map.canvas, -Math.round(x), -Math.round(y));
  return [...copy.getImageData(0, 0, 1, 1).data];
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a fit's report. Any console message, error, dialog or other request fails the test."""
    path, faults = tmp_path / "report.html", []
    page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(str(fault)))
    page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))

    def show(fit):
        fit.report(path)
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert faults == []


def point_at(page, area):
    box, (x, y) = page.locator("#map").bounding_box(), page.evaluate(PIXEL, area)
    page.mouse.move(box["x"] + x, box["y"] + y)


def click(page, area):
    point_at(page, area)
    page.mouse.down()
    page.mouse.up()


@pytest.mark.parametrize("shapes", ["polygons", "points"])
def test_a_click_shows_the_area_at_the_sliders_time(show, shapes):
    fit = examples.fit(shapes)
    page = show(fit)
    page.fill("#time", "3")
    assert page.text_content("#time-label") == "2004"
    for area, label in enumerate(AREAS):
        click(page, area)
        assert page.text_content("#area-title") == f"Area {label}"
        assert page.text_content("#area-now").startswith(
            f"Time 2004: {fit.risk.loc[(label, 2004), 'q500']:#.3g} "
        )
        assert page.text_content("#tooltip").startswith(f"{label}, 2004")
    assert page.locator("#area-chart .band").count() == 1


def test_colours_follow_the_time_and_the_layer(show):
    fit = examples.fit()
    page = show(fit)
    pixels = np.array([page.evaluate(PIXEL, area) for area in range(len(AREAS))])
    assert pixels[4, 1] < pixels[0, 1], "north is up"

    def colours():
        return np.array([page.evaluate(COLOUR, pixel) for pixel in pixels.tolist()])

    for step, time in [(0, 2001), (4, 2005)]:
        page.fill("#time", str(step))
        red, _, blue, _ = colours().T
        risk = fit.risk["q500"].xs(time, level="time").to_numpy()
        clear = np.abs(np.log(risk)) > 0.05
        assert clear.any()
        assert ((red > blue) == (risk > 1))[clear].all()
    page.click("#show-exceedance")
    exceedance = fit.exceedance(1).xs(2005, level="time").to_numpy()
    assert (np.diff(colours()[np.argsort(exceedance), 1]) <= 0).all()
    assert "exceeding 1" in page.text_content("#legend")
    page.fill("#time", "1")
    assert colours()[2].tolist() == [154, 154, 154, 255]
    lake = pixels[3] + (pixels[1] - pixels[0]) * np.subtract(examples.LAKE, INSIDE[3])
    assert page.evaluate(COLOUR, lake.tolist())[3] == 0


def test_zooming_and_panning_keep_areas_clickable(show):
    page = show(examples.fit())
    start, selected = np.array(page.evaluate(PIXEL, 2)), page.text_content("#area-title")
    page.click("#zoom-in")
    zoomed = np.array(page.evaluate(PIXEL, 2))
    assert not np.allclose(zoomed, start)
    point_at(page, 5)
    page.mouse.down()
    page.mouse.move(330, 250)
    page.mouse.up()
    assert not np.allclose(page.evaluate(PIXEL, 2), zoomed)
    assert page.text_content("#area-title") == selected
    click(page, 2)
    assert page.text_content("#area-title") == "Area =1+1"
    page.click("#zoom-reset")
    assert np.allclose(page.evaluate(PIXEL, 2), start)


def test_labels_stay_text(show):
    page = show(examples.fit())
    assert page.title() == "cases over space and time"
    assert page.locator("img, b, i").count() == 0
    assert page.locator("script").count() == 2
    assert set(page.locator("#ranking button").all_text_contents()) == set(AREAS)
    assert COVARIATE in page.text_content("#methods")
    assert "<i>the map</i>" in page.text_content("#notices")
    assert page.get_attribute("meta[http-equiv]", "content").startswith("default-src 'none';")


def test_without_a_map_areas_are_found_by_name(show):
    page = show(examples.fit(None))
    assert page.is_hidden("#map")
    assert "with_polygons" in page.inner_text("#no-map")
    for typed, area in [("TROMSØ", 3), (AREAS[1], 1)]:
        page.fill("#search", typed)
        assert page.text_content("#area-title") == f"Area {AREAS[area]}"
    page.click("#ranking button:text-is('=1+1')")
    assert page.text_content("#area-title") == "Area =1+1"
    assert page.locator("#area-table tbody tr").count() == len(examples.TIMES)
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.mark.parametrize(
    "fit",
    [
        examples.partitioned,
        lambda: examples.fit("polygons", "gaussian", -5),
        lambda: examples.fit("polygons", "binomial", -1),
    ],
    ids=["partitioned", "gaussian", "binomial"],
)
def test_other_results_are_drawn(show, fit):
    page = show(fit())
    assert page.is_visible("#temporal-card") == (fit().temporal is not None)
    assert page.locator("#overall-chart .line").count() == 1
    assert "NaN" not in page.inner_html("main")


def test_spain_is_small_and_clickable(show, shared, tmp_path):
    folder = shared / "data" / "spain"
    graph = hymik.Graph.read(folder / "neighbours.csv").with_centroids(folder / "areas.csv")
    data = pd.read_csv(folder / "counts.csv.gz", dtype={"area": str})
    columns = {"response": "cases", "area": "area", "time": "time", "exposure": "expected"}
    model = hymik.Model(data, graph, interaction=None, **columns)
    page = show(model.fit(integration="mode", threads=1))
    assert (tmp_path / "report.html").stat().st_size < 20e6
    click(page, graph.areas.index("28079"))
    assert page.text_content("#area-title") == "Area 28079"
