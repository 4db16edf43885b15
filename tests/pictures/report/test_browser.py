import shutil

import numpy as np
import pandas as pd
import pytest

import hymik
from pictures import examples
from pictures.examples import AREAS, COVARIATE, FORMULAS, INSIDE

playwright = pytest.importorskip("playwright.sync_api")

# Where an area's centroid lies on the canvas, and the colour there once the map is redrawn.
PIXEL = """a => {
  const { origin, unit, centroids } = explorer.map;
  return [0, 1].map(i => origin[i] + unit * centroids[2 * a + i]);
}"""
COLOUR = """async ([x, y]) => {
  await new Promise(requestAnimationFrame);
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(explorer.map.canvas, -Math.round(x), -Math.round(y));
  return [...copy.getImageData(0, 0, 1, 1).data];
}"""
# The cells whose text overflows them, or that leave their card.
CLIPPED = """[...document.querySelectorAll("td, th")].filter((cell) =>
  cell.scrollWidth > cell.clientWidth + 1 ||
  cell.getBoundingClientRect().right > cell.closest(".card").getBoundingClientRect().right
).map((cell) => cell.textContent)"""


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

    def show(fit, **options):
        fit.report(path, **options)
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
    assert page.locator("#map").count() == 0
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
    assert page.locator(".term").count() == len(fit().effects)
    assert page.locator("#overall-chart .line").count() == 1
    assert "NaN" not in page.inner_html("main")


@pytest.mark.filterwarnings("ignore:The lags reach back")
@pytest.mark.parametrize("case", FORMULAS, ids=lambda case: case[0])
def test_any_formula_has_its_own_controls_and_pictures_and_nothing_is_clipped(show, case):
    fit = examples.written(*case)
    study = fit._tables.study
    areas, times = (labels is not None for labels in (study.labels.areas, study.labels.times))
    page = show(fit, regions=examples.REGIONS if areas else None)
    assert page.locator(".regions:has(svg)").count() == areas
    assert page.locator("#map").count() == (areas and None not in case[4:])
    assert page.locator("#time").count() == (areas and times)
    assert page.locator(".term:has(svg)").count() == len(fit.effects) + 2 * case[0].count("lag(")
    assert page.locator(".check:has(svg)").count() == 1 + (areas or times) + areas
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function("() => drawnWidth === document.body.clientWidth")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CLIPPED) == []
        assert "NaN" not in page.inner_html("main")


def test_fading_takes_the_colour_from_uncertain_areas_only(show):
    fit = examples.fit()
    page = show(fit)
    pixels = [page.evaluate(PIXEL, area) for area in range(len(AREAS))]
    page.fill("#time", "0")
    full = np.array([page.evaluate(COLOUR, pixel) for pixel in pixels])
    page.click("#show-faded")
    faded = np.array([page.evaluate(COLOUR, pixel) for pixel in pixels])
    sure = np.abs(fit.exceedance(1).xs(2001, level="time").to_numpy() - 0.5) + 0.5
    assert (sure > 0.98).any()
    assert (sure < 0.79).any()
    assert (faded == full)[sure > 0.98].all()
    assert (faded[sure < 0.79] == [240, 237, 232, 255]).all()


def test_names_are_found_by_search_and_hidden_counts_are_not_numbers(show):
    page = show(examples.written("icar(area)"), names="town", suppress_below=3)
    for typed, name in [("_hid", "Vik"), ("as", "Ås")]:
        page.fill("#search", typed)
        assert page.text_content("#area-title") == name
    page.click("#area-details summary")
    page.wait_for_selector("#area-table td")
    counts = examples.table().groupby(["area", "year"])["cases"].sum()[AREAS[0]]
    shown = page.locator("#area-table td:nth-child(5)").all_text_contents()
    assert shown == [str(count) if count >= 3 else "hidden" for count in counts]
    assert "hidden" in shown


def test_spain_is_small_and_clickable(show, shared, tmp_path):
    folder = shared / "data" / "spain"
    graph = hymik.Graph.read(folder / "neighbours.csv").with_centroids(folder / "areas.csv")
    data = pd.read_csv(folder / "counts.csv.gz", dtype={"area": str})
    columns = {"response": "cases", "area": "area", "time": "time", "exposure": "expected"}
    model = hymik.Model(data, graph, interaction=None, **columns)
    page = show(model.fit(integration="mode", threads=1))
    assert (tmp_path / "report.html").stat().st_size < 30 * len(data)
    click(page, graph.areas.index("28079"))
    assert page.text_content("#area-title") == "Area 28079"
