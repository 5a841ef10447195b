"""Each season's log-likelihood under each posterior draw, at the record's covariates or at others."""

import numpy as np
import pymc as pm
import pytensor
from pytensor.graph.replace import vectorize_graph

from bayes_heat.base.types import Array
from bayes_heat.inference.builder import build_model
from bayes_heat.inference.component import Prepared
from bayes_heat.inference.formulas.formula import Lookup
from bayes_heat.inference.samplers.precision import double_precision

_CELLS = 500_000  # draws times observations in one pass, which bounds the memory


class SeasonLikelihood:
    """A component's log-likelihood, built once and then called with any draws and covariates."""

    @double_precision()
    def __init__(self, prepared: Prepared) -> None:
        self.prepared, self._model = prepared, build_model([prepared])
        free, observed = self._model.free_RVs, self._model.observed_RVs
        terms = [pm.logp(variable, self._model.rvs_to_values[variable]) for variable in observed]
        batched = {v: pytensor.tensor.tensor(dtype=v.dtype, shape=(None, *v.type.shape)) for v in free}
        # One pass of NumPy over all draws ends before a compiler would.
        self._function = pytensor.function(
            list(batched.values()), vectorize_graph(terms, batched), mode="FAST_COMPILE", on_unused_input="ignore"
        )
        seasons = {prepared.dimension(name): rows.season for name, rows in prepared.row_sets.items()}
        self._seasons = [seasons[self._model.named_vars_to_dims[variable.name][0]] for variable in observed]

    def __call__(self, draws: dict[str, Array], covariates: Lookup) -> Array:
        """By (season, draw)."""
        self._set_covariates(covariates)
        values = [draws[variable.name] for variable in self._model.free_RVs]
        total = np.zeros((len(self.prepared.data.years), len(values[0])))
        step = max(_CELLS // len(self.prepared.rows.season), 1)
        with np.errstate(all="ignore"):
            for start in range(0, total.shape[1], step):
                block = slice(start, start + step)
                for season, terms in zip(self._seasons, self._function(*(v[block] for v in values)), strict=True):
                    np.add.at(total[:, block], season, terms.T)
        # Other covariates can put an observation outside its distribution's support, where it has no density.
        return np.where(np.isnan(total), -np.inf, total)

    def _set_covariates(self, covariates: Lookup) -> None:
        """The builder keeps each term of a formula as data: by row, or as a table by season and day."""
        for parameter, design in self.prepared.designs.items():
            for term, column in zip(design.terms, design.columns(covariates), strict=True):
                for row_set, rows in self.prepared.row_sets.items():
                    prefix = "" if row_set == "row" else f"{row_set}_"
                    self._set(f"{prefix}{parameter}:{term}_column", rows.take(column))
                self._set(f"{parameter}:{term}_table", column)
        for name, table in self.prepared.component.derived_covariates(self.prepared.data, covariates).items():
            self._set(f"{name}_data", self.prepared.rows.take(table))

    def _set(self, name: str, values: Array) -> None:
        if (data := self._model.named_vars.get(self.prepared.full_name(name))) is not None:
            # A table that is the same in every season is stored as one row.
            data.set_value(values[: len(data.get_value())].astype(data.dtype))
