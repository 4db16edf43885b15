"""A fit in pieces: the whole model, and each piece's place and fit."""

from hymik._answers.approximation import Approximation
from hymik._answers.merged import Merged
from hymik._model.study import Study
from hymik._routes.pieces.partition import Partition, Placement
from hymik._storage import mixture
from hymik._storage.archive import Reader, Saved, Writer, require
from hymik._storage.facts import read_facts, write_facts
from hymik._storage.studies import read_study, write_study

_FACTS = {"overlap": int, "largest_piece": int, "widened": dict}


def write(out: Writer, whole: Merged) -> Saved:
    pieces = {
        label: {
            "areas": out.positions(place.areas),
            "rows": out.positions(place.rows),
            "at_home": out.array(place.at_home),
            "identified": out.array(place.identified),
            "fit": mixture.write(out, whole.pieces[label]) if label in whole.pieces else None,
        }
        for label, place in whole.places.items()
    }
    return {"model": write_study(out, whole.study), "pieces": pieces, **write_facts(whole)}


def read(source: Reader, saved: Saved) -> Merged:
    study = read_study(source, saved["model"])
    places, fits = dict[str, Placement](), dict[str, Approximation]()
    for label, piece in saved["pieces"].items():
        places[label] = place = _read_place(source, piece, study)
        if piece["fit"] is not None:  # or else it failed
            fits[label] = fit = mixture.read(source, piece["fit"])
            found = (*fit.study.rows.shape, len(fit.labels.rows), fit.labels.fixed)
            due = (study.rows.shape[0], len(place.areas), len(place.rows), study.labels.fixed)
            require(found == due, f"the piece {label!r} does not suit its place")
    require(fits, "it has no pieces")
    return Merged(study, Partition(places, fits, *read_facts(saved, _FACTS)))


def _read_place(source: Reader, saved: Saved, study: Study) -> Placement:
    rows = study.rows
    areas = source.positions(saved["areas"], rows.shape[1], None)
    return Placement(
        areas=areas,
        rows=source.positions(saved["rows"], len(rows.index), None),
        at_home=source.array(saved["at_home"], "b", len(areas)),
        identified=source.array(saved["identified"], "b", len(rows.covariate_names)),
    )
