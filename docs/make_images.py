"""Draws the pictures in docs/images from simulated data: python docs/make_images.py

It needs the extras `geo` and `plot`, and GeoPandas.
"""

from pathlib import Path

import geopandas
import numpy as np
import shapely
from matplotlib import pyplot
from matplotlib.figure import Figure

import hymik

FOLDER = Path(__file__).parent / "images"


def imaginary_country(rng: np.random.Generator) -> hymik.Graph:
    """Voronoi cells within a ragged coast, smaller around two towns."""
    angles, waves = np.linspace(0, 2 * np.pi, 500, endpoint=False), np.arange(2, 50)
    ripples = np.sin(np.outer(angles, waves) + rng.uniform(0, 2 * np.pi, len(waves)))
    radius = 1 + ripples @ (0.26 / waves**1.15)
    coast = shapely.Polygon(np.column_stack([radius * np.cos(angles), radius * np.sin(angles)]))
    towns = [rng.normal(centre, 0.17, (45, 2)) for centre in ([-0.35, 0.3], [0.35, -0.3])]
    seats = np.vstack([rng.uniform(-1.4, 1.4, (480, 2)), *towns])
    seats = seats[shapely.contains_xy(coast, *seats.T)]
    for _ in range(3):
        diagram = shapely.voronoi_polygons(shapely.multipoints(seats), extend_to=coast)
        cells = shapely.intersection(shapely.get_parts(diagram), coast)
        seats = shapely.get_coordinates(shapely.centroid(cells))
    names = [f"District {i + 1}" for i in range(len(cells))]
    frame = geopandas.GeoDataFrame(
        {"area": names}, geometry=shapely.transform(cells, lambda p: 1e5 * p)
    )
    return hymik.Graph.from_polygons(frame, "area")


def simulated_fit() -> hymik.Fit:
    graph = imaginary_country(np.random.default_rng(4))
    covariates = {"pollution": 0.04, "income": -0.03}
    data, _ = hymik.simulate(
        graph,
        range(2005, 2025),
        hyperparameters={"tau_temporal": 80, "tau_spatial": 14, "tau_interaction": 25},
        fixed=covariates,
        covariates=list(covariates),
        exposure=40,
        seed=3,
    )
    columns = {"response": "cases", "area": "area", "time": "year", "exposure": "exposure"}
    data = data.rename(columns={"time": "year"})
    return hymik.Model(data, graph, covariates=list(covariates), **columns).fit(threads=1)


def overview(fit: hymik.Fit) -> Figure:
    figure = pyplot.figure(figsize=(11, 6), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=[1, 1.05], hspace=0.04)
    fit.plot.risk([2006, 2012, 2018, 2024], top.subplots(1, 4))
    left, right = bottom.subfigures(1, 2, width_ratios=[2, 1], wspace=0.04)
    fit.plot.trends(ax=left.subplots()).spines[["top", "right"]].set_visible(False)
    fit.plot.exceedance(1, 2024, right.subplots())
    return figure


def checks(fit: hymik.Fit) -> Figure:
    figure, (top, bottom) = pyplot.subplots(2, 3, figsize=(11, 5.4), layout="constrained")
    fit.plot.hyperparameters(top)
    for draw, ax in zip((fit.plot.temporal, fit.plot.fixed, fit.plot.pit), bottom, strict=True):
        draw(ax)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    fit = simulated_fit()
    for draw, dpi in ((overview, 110), (checks, 90)):
        draw(fit).savefig(FOLDER / f"{draw.__name__}.png", dpi=dpi)
