"""A whole model: its choices, priors and rows, and the table that predictions read."""

from typing import Any

from hymik._model.parameters import assign_priors
from hymik._model.reading import used_columns
from hymik._model.study import Study
from hymik._storage import sequences
from hymik._storage.archive import Reader, Saved, Writer, require
from hymik._storage.choices import read_choices, read_prior, write_choices, write_prior
from hymik._storage.rows import read_rows, write_rows
from hymik._tables.columns import find


def write_study(out: Writer, study: Study, every_column: bool = False) -> Saved:
    """A model that is yet to be fitted may need `every_column`, as for the groups of its pieces."""
    table = None
    if (data := study.data) is not None:
        used = (find(data, name, "save") for name in used_columns(data, study.chosen))
        columns = {column.name: column for column in used}
        if every_column:
            unique = data.loc[:, ~data.columns.duplicated(keep=False)]
            columns = {name: c for name, c in unique.items() if sequences.is_plain(c)} | columns
        table = [sequences.write_column(out, column) for column in columns.values()]
    return {
        **write_choices(out, study.chosen),
        "priors": {name: write_prior(prior) for name, prior in _priors(study).items()},
        "rows": write_rows(out, study.rows, study.chosen),
        "table": table,
    }


def read_study(source: Reader, saved: Saved, has_cells: bool = False) -> Study:
    """If the file `has_cells`, it cannot be smaller than the grid that is about to be built."""
    index = sequences.read(source, saved["rows"]["index"])
    require(0 < len(index) <= source.size, "it claims more rows than it holds")
    data = None if saved["table"] is None else sequences.read_table(source, saved["table"], index)
    chosen = read_choices(source, saved, [] if data is None else list(data.columns))
    rows = read_rows(source, saved["rows"], chosen, index)
    cells = rows.shape[0] * rows.shape[1]
    require(not has_cells or cells <= source.size, "it claims more cells than it holds")
    given = {name: read_prior(prior) for name, prior in saved["priors"].items()}
    return Study.from_rows(rows, chosen, given, data)


def _priors(study: Study) -> dict[str, Any]:
    """The defaults too, which a later release may change. The intercept's has no such form, since
    one that is given applies where the covariates are zero."""
    hyperparameters, fixed = study.labels.hyperparameters, study.labels.fixed
    normals = assign_priors(study.priors, hyperparameters, fixed)[1]
    priors: dict[str, Any] = dict(zip(fixed[1:], normals[1:], strict=True))
    return priors | {each.name: each.prior for each in hyperparameters} | study.priors
