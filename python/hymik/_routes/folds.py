"""A study without some of its responses, or as it stood at an earlier time."""

import warnings

from hymik._base.errors import InputError
from hymik._base.notices import InputWarning
from hymik._base.typing import Booleans
from hymik._model.intake import completed
from hymik._model.reading import covariate_columns
from hymik._model.study import Study
from hymik._tables.columns import find
from hymik._tables.design import check_rank


def check_response_unused(study: Study) -> None:
    """An expression could carry a held-out response into the fold's predictors."""
    if (data := study.data) is None:
        return
    formula, response = study.chosen.formula, study.chosen.columns["response"]
    for code in (formula.covariates, *formula.offsets):
        used = (find(data, name, "the formula").name for name in covariate_columns(data, code))
        if find(data, response, "response").name in used:
            raise InputError(
                f"The formula computes a covariate or an offset from the response {response!r}, "
                "so no response can be held out. Remove that term."
            )


def without(study: Study, held: Booleans) -> Study:
    """The rows stay, and are predicted. The table does not, since it has their responses."""
    rows = study.rows.without(held)
    if not (kept := rows.informative).any():
        raise InputError("no response is left to fit. Use at least two groups that have data.")
    if rows.covariate_names:
        places = rows.places
        check_rank(places.covariates[kept], rows.covariate_names, 1.0 * places.time[kept])
    return Study.from_rows(rows, study.chosen, study.priors)


def until(study: Study, last: int) -> Study:
    """Read afresh from the earlier rows, so that not even a knot, a centre or a scale comes from
    later ones."""
    if study.data is None:
        raise InputError("the model has lost its table. Make the model again.")
    data = study.data[study.rows.places.time <= last]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the whole table has given them
        data, rows = completed(data, study.chosen)
    # A lag's coefficients are named for the range of its column, and a category may come late.
    old, new = study.rows.covariate_names, rows.covariate_names
    names = dict(zip(old, new, strict=True)) if len(old) == len(new) else {}
    gone = set(old) - set(new) - set(names) - {each.name for each in study.labels.hyperparameters}
    priors = {names.get(name, name): p for name, p in study.priors.items() if name not in gone}
    return Study.from_rows(rows, study.chosen, priors, data)
