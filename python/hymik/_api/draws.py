from hymik._answers.draws import Sample
from hymik._api.results import Labelled


class Draws(Labelled[Sample]):
    """Joint draws from a posterior, as returned by `Fit.sample`.

    Each attribute has the rows of the fit's table of that name, and a column for each draw.
    """

    def __len__(self) -> int:
        return len(self._tables.thetas)

    def __repr__(self) -> str:
        names = ["hyperparameters", "fixed", *self._tables.labels.terms, "predictor", "risk"]
        return f"<{len(self):,} joint draws of {', '.join(names)} and fitted>"
