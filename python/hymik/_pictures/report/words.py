"""The page's headings and captions."""

from collections.abc import Mapping
from typing import Any

from hymik._model.study import Study
from hymik._pictures.plots import cells
from hymik._pictures.plots.atlas import HOW_TO_ATTACH
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.sides import Side
from hymik._pictures.report.payload import shown_levels


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def heading(study: Study) -> dict[str, str]:
    labels, response = study.labels, study.chosen.columns["response"]
    title, extent = f"A model of {response}", []
    if labels.areas is not None:
        title, extent = f"{response} by area", [many(len(labels.areas), "area")]
    if labels.times is not None:
        title = f"{response} over {'space and ' * bool(extent)}time"
        first, last = labels.times[[0, -1]].astype(str)
        extent.append(f"{many(len(labels.times), 'time')}, from {first} to {last}")
    return {"title": title, "subtitle": " · ".join([*extent, many(len(labels.rows), "row")])}


def explorer(study: Study, grid: Mapping[str, Any]) -> dict[str, str]:
    scale, family = grid["scale"], study.labels.family
    meaning = []
    if cells.averaged(study):
        mean = "their geometric mean" if family.link_name == "log" else "their mean log odds"
        meaning.append(
            f"Each estimate stands for several rows of the data. It is taken at {mean}, weighted "
            "by their sizes, and so can lie far from their crude total."
        )
    if not family.proportional:
        meaning.append(
            "The count part leaves out what zero_probability accounts for, so it is not the mean "
            "response."
        )
    return {
        "quantity": scale["name"],
        "centre": "1" if scale["relative"] else f"the overall level, {grid['level']}",
        "meaning": " ".join(meaning),
        "fitted": "Dashes: the fitted total, to compare with the dots." * bool(meaning),
        "overall": grid["overall"]["scale"]["name"] if grid["overall"] else "",
        "no_map": f"There is no map, as the areas have no shapes. {HOW_TO_ATTACH}",
    }


def caption(effect: Effect) -> str:
    """A lag has no intervals, and says in its note how it is drawn."""
    marks = {
        "curve": "Line: posterior median. Band: 95% credible interval.",
        "ranked": "Posterior medians and 95% credible intervals, from the highest to the lowest.",
    }
    parts = [marks.get(effect.kind, "Colours are posterior medians.")] * effect.bounded
    for side, kept in zip((effect.down, effect.along), shown_levels(effect), strict=True):
        if len(kept) < len(side):
            parts.append(_thinned(side, len(kept)))
    return " ".join([*parts, effect.note]).strip()


def _thinned(side: Side, kept: int) -> str:
    return f"It shows {kept:,} of the {len(side):,} levels of {side.name}, evenly spaced."


def priors(study: Study) -> list[tuple[str, list[str]]]:
    """Each prior, and the parameters that have it."""
    given, sharing = study.description.priors, dict[str, list[str]]()
    count = len(study.labels.fixed) - 1
    if count > 1 and len({prior for _, prior in given[-count:]}) == 1:
        given = [*given[:-count], ("the other fixed effects", given[-1][1])]
    for name, prior in given:
        sharing.setdefault(prior, []).append(name)
    return list(sharing.items())
