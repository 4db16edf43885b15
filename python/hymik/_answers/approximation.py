"""The tables of a Laplace approximation, from its mixtures."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from hymik._answers import summaries, text
from hymik._answers.criteria import Criteria
from hymik._answers.marginals import Marginals, Mixture
from hymik._answers.tables import Estimates
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families.expected import summarise_expected
from hymik._model.study import Study
from hymik._routes.laplace import Posterior
from hymik._routes.laplace.one_sided import OneSided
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
        self.marginals = Marginals(study.problem, posterior)

    @cached_property
    def criteria(self) -> Criteria:
        return Criteria(
            self.study.problem, self.posterior, self.marginals, self.diagnostics["mean_correction"]
        )

    def per_row(self, values: Floats | Booleans, name: str) -> pd.Series:
        """Values of the criteria's distinct rows, on the rows of the data."""
        return pd.Series(self.criteria.per_row(values), index=self.labels.rows.copy(), name=name)

    def densities(self) -> list[tuple[Floats, Floats]]:
        return [(marginal.grid, marginal.masses) for marginal in self.posterior.marginals]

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

    def _one_sided(self) -> OneSided | None:
        return super()._one_sided() if self.posterior.skews is None else self.marginals.sided

    def _observed(self) -> tuple[Floats, Floats]:
        problem, sided = self.study.problem, self.marginals.sided
        means, variances = self.posterior.pooled(np.arange(problem.likelihood.size))
        return means if sided is None else means + sided.shifts(problem)[: len(means)], variances

    def _hyperparameters(self) -> Floats:
        marginals = iter(self.posterior.marginals)
        rows = [
            summaries.of_constant(parameter.prior.value)
            if isinstance(parameter.prior, Fixed)
            else summaries.of_hyperparameter(parameter, next(marginals))
            for parameter in self.labels.hyperparameters
        ]
        return np.array(rows)

    def positions(self, name: str) -> Integers:
        """Of the predictors, the fixed effects or a term's effects, among the outputs."""
        where = self.labels.outputs[name]
        return np.arange(where.start, where.stop)

    def _output(self, name: str) -> Floats:
        threads = self.diagnostics["threads"]
        return self.marginals.summarise(
            self.positions(name), lambda mixture, _: summaries.of_mixture(*mixture[:3], threads)
        )

    @cached_property
    def _all_predictors(self) -> Floats:
        return self._output("predictors")

    @cached_property
    def all_risks(self) -> Floats:
        family, linear = self.labels.family, self._all_predictors
        risks = self.marginals.summarise(
            where := self.positions("predictors"),
            lambda mixture, own: summaries.of_risk(family, *mixture[:3], linear[own]),
        )
        if family.link_name == "log" and len(cut := self.marginals.cut_off(where)):
            risks[cut, :2] = self.marginals.of_exponential(cut)
        return risks

    def _predictors(self, where: Integers) -> Floats:
        return self._all_predictors[where]

    def _risks(self, where: Integers) -> Floats:
        return self.all_risks[where]

    def _expected(self, where: Integers, exposure: Floats) -> Floats:
        if (family := self.labels.family).proportional:
            return summaries.exposed(self.all_risks[where], exposure)

        def summary(mixture: Mixture, own: Integers) -> Floats:
            return summarise_expected(family, *mixture, exposure[own], summaries.PROBABILITIES)

        return self.marginals.summarise(self.positions("predictors")[where], summary)

    def _above(self, limit: float, where: Integers) -> Floats:
        def summary(mixture: Mixture, _: Integers) -> Floats:
            above = ndtr((mixture.means - limit) / np.sqrt(mixture.variances))
            return np.minimum(np.einsum("k,kr", mixture.weights, above), 1)

        return self.marginals.summarise(self.positions("predictors"), summary)[where]
