"""What the page shows in a card with a picture: a term, a lag, the regions or a check."""

from collections.abc import Iterator
from dataclasses import dataclass

from hymik._answers.tables import Estimates
from hymik._pictures.plots import choosing, lags
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.sides import spaced
from hymik._pictures.report import tables
from hymik._pictures.report.settings import Settings

_MOST_ROWS = 1000  # of a term's table
# A screen has no room for more levels down and along a picture.
_MOST_LEVELS = {"heat": (300, 700), "ranked": (1, 2000)}
_MARKS = {
    "curve": "Line: posterior median. Band: 95% credible interval.",
    "ranked": "Posterior medians and 95% credible intervals, from the highest to the lowest.",
}


@dataclass(frozen=True, eq=False)
class Card:
    effect: Effect
    hint: str
    html: str = ""  # what follows the picture, already escaped
    kind: str = "term"


def terms(fit: Estimates, settings: Settings, guarded: bool) -> Iterator[Card]:
    for name in lags.by_name(fit.study):
        yield from (Card(effect, caption(effect)) for effect in lags.effects(fit, name))
    for name, table in fit.effects.items():
        effect, html = settings.named(choosing.named(fit, name), fit.labels.areas), ""
        if not guarded and len(table) <= _MOST_ROWS:
            html = tables.folded("Table, on the predictor's scale", tables.estimates(table))
        yield Card(effect, caption(effect), html)


def shown_levels(effect: Effect) -> tuple[list[int], list[int]]:
    """Down it, and along it; in a ranking, those are ranks."""
    down, along = len(effect.down), len(effect.along)
    most = _MOST_LEVELS.get(effect.kind, (down, along))
    return spaced(down, most[0]), spaced(along, most[1])


def caption(effect: Effect) -> str:
    colours = "Colours are posterior medians; point at one for its interval."
    parts = [_MARKS.get(effect.kind, colours)] * effect.bounded
    parts += ["Hatched areas have no data."] * bool(effect.unmeasured)
    for side, kept in zip((effect.down, effect.along), shown_levels(effect), strict=True):
        if len(kept) < len(side):
            parts.append(
                f"It shows {len(kept):,} of the {len(side):,} levels of {side.name}, evenly spaced."
            )
    return " ".join([*parts, effect.note]).strip()
