"""The tables of a Laplace approximation, from its Gaussian mixtures."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from hymik._answers import summaries, text
from hymik._answers.criteria import Criteria
from hymik._answers.tables import Estimates
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families.expected import summarise_expected
from hymik._model.study import Study
from hymik._routes.laplace import Posterior
from hymik.priors import Fixed


class Approximation(Estimates):
    def __init__(
        self,
        study: Study,
        posterior: Posterior,
        timings: dict[str, float],
        diagnostics: dict[str, Any],
    ) -> None:
        super().__init__(study, timings, diagnostics)
        self.posterior = posterior

    @cached_property
    def criteria(self) -> Criteria:
        return Criteria(self.study.problem, self.posterior, self.diagnostics["mean_correction"])

    def per_row(self, values: Floats | Booleans, name: str) -> pd.Series:
        """Values of the criteria's distinct rows, on the rows of the data."""
        return pd.Series(self.criteria.per_row(values), index=self.labels.rows.copy(), name=name)

    def densities(self) -> list[tuple[Floats, Floats]]:
        return [(marginal.grid, marginal.masses) for marginal in self.posterior.marginals]

    def mixture(self, name: str) -> tuple[Floats, Floats, Floats]:
        posterior, where = self.posterior, self.labels.outputs[name]
        return posterior.weights, posterior.means[:, where], posterior.variances[:, where]

    def summary(self) -> str:
        facts = self.diagnostics
        split = f", split {facts['split']}" if facts["split"] else ""
        route = (
            f"method {facts['method']}{split}, {facts['constraints_kriged']:,} constraints kriged"
        )
        if facts.get("solver") == "multigrid":
            route = (
                f"solver multigrid, sds to about {max(facts['errors']['predictor_sd'], 1e-4):.2%}"
            )
        tables = {"Fixed effects": self.fixed, "Hyperparameters": self.hyperparameters}
        ending = [
            f"Log marginal likelihood: {self.posterior.log_marginal_likelihood:,.2f}",
            f"{text.outcome(facts)} in {self.timings['total']:.2f} s: {route}, integration "
            f"{facts['integration']}",
        ]
        blocks = [text.table_lines(title, table) for title, table in tables.items() if len(table)]
        return text.summary(self.study.description, blocks, ending, self.notices)

    def _hyperparameters(self) -> Floats:
        marginals = iter(self.posterior.marginals)
        rows = [
            summaries.of_constant(parameter.prior.value)
            if isinstance(parameter.prior, Fixed)
            else summaries.of_hyperparameter(parameter, next(marginals))
            for parameter in self.labels.hyperparameters
        ]
        return np.array(rows)

    def _output(self, name: str) -> Floats:
        return summaries.of_mixture(*self.mixture(name), self.diagnostics["threads"])

    @cached_property
    def _all_predictors(self) -> Floats:
        return self._output("predictors")

    @cached_property
    def all_risks(self) -> Floats:
        mixture = self.mixture("predictors")
        return summaries.of_risk(self.labels.family, *mixture, self._all_predictors)

    def _predictors(self, where: Integers) -> Floats:
        return self._all_predictors[where]

    def _risks(self, where: Integers) -> Floats:
        return self.all_risks[where]

    def _expected(self, where: Integers, exposure: Floats) -> Floats:
        family, problem = self.labels.family, self.study.problem
        if family.proportional:
            return summaries.exposed(self.all_risks[where], exposure)
        weights, means, variances = self.mixture("predictors")
        thetas = problem.with_held(self.posterior.thetas)[:, problem.runs[-1]]
        mixtures = (weights, means[:, where], variances[:, where])
        return summarise_expected(family, *mixtures, thetas, exposure, summaries.PROBABILITIES)

    def _above(self, limit: float, where: Integers) -> Floats:
        above = sum(
            weight * ndtr((means - limit) / np.sqrt(variances))
            for weight, means, variances in zip(*self.mixture("predictors"), strict=True)
        )
        return np.minimum(above, 1)[where]
