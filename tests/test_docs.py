"""Each page's Python blocks run from top to bottom, in one namespace and an empty folder."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import hymik
from hymik._model.families import FAMILIES
from hymik._model.structures import STRUCTURES

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
BLOCK = re.compile(r"^```python[ \t]*\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [*ROOT.glob("README.md"), *sorted(DOCS.rglob("*.md"))]
    if BLOCK.search(page.read_text(encoding="utf-8"))
]
RECIPES = [page for page in PAGES if page.parent.name == "gallery"]
# Packages of the extras that a page may import by itself.
OPTIONAL = {"geopandas", "libpysal", "matplotlib", "polars", "pyarrow", "shapely", "xarray"}

pytestmark = pytest.mark.filterwarnings("ignore:The lags reach back")


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(page):
        text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
        try:
            for block in BLOCK.finditer(text):
                # Blank lines in front make a traceback point at the page's own line.
                source = "\n" * text.count("\n", 0, block.start(1)) + block[1]
                exec(compile(source, str(page), "exec"), namespace)
        except ModuleNotFoundError as error:
            if error.name not in OPTIONAL and "hymik's extra" not in str(error):
                raise
            pytest.skip(str(error))
        return namespace

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield run
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in (*RECIPES, DOCS / "tutorial.md")], ids=name
)
def test_the_page_runs(run, page):
    run(page)


@pytest.mark.parametrize("page", RECIPES, ids=name)
def test_the_recipe_finds_the_truth_that_it_simulated(run, page):
    namespace = run(page)
    found = namespace["fit"].predictor.assign(truth=np.asarray(namespace["truth"])).dropna()
    assert namespace["fit"].converged
    assert found["truth"].between(found["q025"], found["q975"]).mean() > 0.85
    assert (found["mean"] - found["truth"]).std() < 0.6 * found["truth"].std()


def test_the_tutorial_finds_what_it_says(run):
    found = run(DOCS / "tutorial.md")
    assert found["crude"].loc["North", "q025"] > found["crude"].loc["South", "q975"]
    assert found["gap"]["q025"].item() < np.exp(0.4 * 0.6) < found["gap"]["q975"].item()
    np.testing.assert_allclose(found["fit"].ratios()["q500"], np.exp([2.5, 0.3]), rtol=0.03)
    assert "standardised directly by age and sex" in Path("report.html").read_text(encoding="utf-8")


def test_every_structure_family_and_prior_has_a_sheet():
    sheets = "".join(page.read_text(encoding="utf-8") for page in (DOCS / "models").glob("*.md"))
    wanted = [f'`family="{family}"`' for family in FAMILIES]
    wanted += [f"`{call}(" for call in (*STRUCTURES, *hymik.priors.__all__)]
    assert [text for text in wanted if text not in sheets] == []


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r":: hymik\.(\w+)", (DOCS / "api.md").read_text(encoding="utf-8"))
    assert sorted(listed) == sorted(hymik.__all__)


def test_the_readmes_links_lead_to_files():
    links = re.findall(r"\]\(([^)#:]+)[)#]", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
