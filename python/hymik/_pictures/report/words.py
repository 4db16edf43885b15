"""The page's headings and captions."""

from collections.abc import Mapping, Sequence
from typing import Any

from hymik._model.study import Study
from hymik._pictures.plots.atlas import HOW_TO_ATTACH
from hymik._pictures.report.settings import Settings


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(parts: Sequence[str]) -> str:
    """Semicolons keep apart those that are lists or clauses themselves."""
    if len(parts) == 1:
        return parts[0]
    if len(parts) > 2 and any(", " in part or " and " in part for part in parts):
        return f"{'; '.join(parts[:-1])}; and {parts[-1]}"
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def heading(study: Study, settings: Settings) -> dict[str, str]:
    labels, response = study.labels, study.chosen.columns["response"]
    title, extent = f"A model of {response}", []
    if labels.areas is not None:
        title, extent = f"{response} by area", [many(len(labels.areas), "area")]
    if labels.times is not None:
        title = f"{response} over {'space and ' * bool(extent)}time"
        first, last = labels.times[[0, -1]].astype(str)
        extent.append(f"{many(len(labels.times), 'time')}, from {first} to {last}")
    origin = [settings.source and f"Source: {settings.source}", settings.date]
    return {
        "title": settings.title or title,
        "subtitle": " · ".join([*extent, many(len(labels.rows), "row")]),
        "origin": " · ".join(filter(None, origin)),
    }


def contents(study: Study, grid: Mapping[str, Any] | None, settings: Settings) -> str:
    """What whoever gets the file can read from it."""
    if grid is None:
        return "It holds estimates, and no rows of the data."
    cell = " and ".join(role for role in ("area", "time") if grid[f"{role}s"] is not None)
    if not study.labels.family.counts:
        return f"It holds the observed mean of every {cell}."
    reasons = ["a suppressed count"] * (study.rows.lowest is not None)
    if (least := settings.suppress_below) is not None:
        others = " or non-cases" * (study.labels.family.link_name == "logit")
        reasons.append(f"fewer than {least} cases{others}")
    if not (few := " or ".join(reasons)):
        return f"It holds the observed count of every {cell}, however small."
    return (
        f"It holds the observed count of every {cell}, except the {grid['hidden']:,} with {few}. "
        "Their counts, crude rates and expected counts are left out, and so is the observed total "
        "of any time that includes one. Their smoothed estimates remain, and draw on those counts."
    )


def explorer(study: Study, grid: Mapping[str, Any]) -> dict[str, str]:
    scale, family = grid["scale"], study.labels.family
    meaning = []
    if study.averaged:
        meaning.append(
            "Each estimate is the rate of several rows of the data together, so it depends on "
            "their mix. The terms below compare like with like."
        )
    if grid["unmeasured"]:
        meaning.append(
            "An area with no data is marked so, and hatched on a map. Its estimates come from "
            "other areas alone."
        )
    if not family.proportional:
        meaning.append(
            "The count part leaves out the model's own probability of a zero, so it is not the "
            "mean response."
        )
    crude = grid["crude"]
    expected = f"the count at the overall level of the data, {crude['level']}"
    expected = f"the column “{study.chosen.columns['exposure']}”" if crude["relative"] else expected
    return {
        "counts": f"Expected is {expected}." * family.counts,
        "quantity": scale["name"],
        "centre": "1" if scale["relative"] else f"the overall level, {grid['level']}",
        "meaning": " ".join(meaning),
        "fitted": "Dashes: the fitted total, to compare with the dots." * (not family.proportional),
        "overall": grid["overall"]["scale"]["name"] if grid["overall"] else "",
        "no_map": f"There is no map, as the areas have no shapes. {HOW_TO_ATTACH}",
    }


def priors(study: Study) -> list[tuple[str, list[str]]]:
    """Each prior, and the parameters that have it."""
    given, sharing = study.description.priors, dict[str, list[str]]()
    count = len(study.labels.fixed) - 1
    if count > 1 and len({prior for _, prior in given[-count:]}) == 1:
        given = [*given[:-count], ("the other fixed effects", given[-1][1])]
    for name, prior in given:
        sharing.setdefault(prior, []).append(name)
    return list(sharing.items())
