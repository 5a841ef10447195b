"""A model's posterior draws, with the data that they were fitted to. Every analysis starts from this."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_heat.base.display import Described, Facts
from bayes_heat.base.errors import InputError, listed, unknown, warn
from bayes_heat.base.linear_algebra import one_blas_thread
from bayes_heat.base.messages import as_message
from bayes_heat.base.progress import progress
from bayes_heat.base.types import Array
from bayes_heat.data.climate_runs import ClimateRuns
from bayes_heat.events.maxima import Maxima
from bayes_heat.events.spells import Spells
from bayes_heat.events.storage import climate_runs_from_groups, data_from_groups
from bayes_heat.inference.component import Prepared, Values
from bayes_heat.inference.described_parameters import Description, describe
from bayes_heat.inference.diagnostics import Diagnostics, diagnose, summarise_posterior
from bayes_heat.inference.priors import RECORD_ALONE, Prior
from bayes_heat.inference.samplers.sampler import preparing, sample_each
from bayes_heat.inference.samplers.settings import Draws, Sampling, checked_seed, derived_seed
from bayes_heat.inference.saving import Saved, library_versions
from bayes_heat.inference.specification import Specification

EVIDENCE = ("both", "record", "models")
_SLOPES_OF_WARMING = {"climate.mean:gmst", "climate.lead:gmst"}
_DRAWS_FOR_CAUTIONS = 500
_GIVEN_SLOT = "given_slot"  # the attribute of the sampler's statistics that names a slot with another fit's draws


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Described):
    """A model, its data and its draws. A :class:`Fit` is one, with a method for each analysis.

    ``draws`` holds each variable by draw.
    """

    model: Specification
    data: Spells | Maxima
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    random_seed: int
    evidence: str = "both"
    _saved_lines: Mapping[str, xr.Dataset] | None = None  # the lines of evidence; None if they are yet to be drawn
    _run_options: Mapping[str, Any] = field(default_factory=dict)
    _step_warnings: Sequence[str] | None = None  # by the neighbours, in place of those by the record alone
    _run_notices: Sequence[str] = ()  # its failed checks, for example. Each knows what it bears on
    _climate_runs: ClimateRuns | None = None  # those that the run projected with
    _saved_priors: Mapping[str, Prior] = field(default_factory=dict)  # a later release may work out others
    _saved_versions: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def tree(self) -> xr.DataTree:
        """The fit as ArviZ takes it, with log-likelihood, log-prior and posterior predictive draws.

        These are computed on first use, which takes some seconds.
        """
        from bayes_heat.inference.arviz_tree import arviz_tree

        warn(self.diagnostics.warnings)
        return arviz_tree(self)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Whether the sampler converged."""
        return diagnose(self._parameter_table, self.sample_stats)

    @cached_property
    def warnings(self) -> list[str]:
        """All that a reader of this fit's results should know."""
        texts = [*self.diagnostics.warnings, *self.data.record.account.warnings]
        for prepared in self._prepared:
            texts += prepared.cautions + prepared.component.cautions(values_of(self, prepared, _DRAWS_FOR_CAUTIONS))
        if self._step_warnings is not None:
            texts = [text for text in texts if as_message(text).kind != "step"] + list(self._step_warnings)
        steps = self.data.steps
        if steps and not any(steps.keys() & prepared.covariates for prepared in self._prepared):
            texts.append(
                "No part of this model takes the breaks into account. Use a model that follows season_mean, or add "
                f"{listed(steps)} to its formulas."
            )
        return list(dict.fromkeys(texts))

    @cached_property
    def _prepared(self) -> list[Prepared]:
        # In format 1, a GEV that followed the season's mean was fitted with no climate beside it.
        sampled = {_slot_of(str(name)) for name in self.posterior.data_vars}
        return [
            part.prepare(self.data) for part in self.model.components if part.slot in sampled or part.slot != "climate"
        ]

    @cached_property
    def _lines(self) -> Mapping[str, xr.Dataset]:
        if self._saved_lines is not None:
            return self._saved_lines
        climate = part_in_slot(self, "climate")
        if climate is None:
            return {}
        values = Values(climate, self.draws, self.data.covariate)
        lines = {}
        for index, line in enumerate(("record", "models")):
            rng = np.random.default_rng([self.random_seed, index])
            draws = climate.component.evidence_line(line, values, rng)
            if not draws:
                return {}
            both = self.posterior[list(draws)]
            lines[line] = both.copy(data={name: draws[name].reshape(both[name].shape) for name in draws})
        return lines | {"both": both}

    @cached_property
    def _parameter_table(self) -> pd.DataFrame:
        return summarise_posterior(self.posterior)

    @cached_property
    def draws(self) -> dict[str, Array]:
        """Each variable with its chains laid end to end."""
        return {
            str(name): variable.to_numpy().reshape(-1, *variable.shape[2:])
            for name, variable in self.posterior.data_vars.items()
        }

    @property
    def draw_count(self) -> int:
        """The draws of all chains together."""
        return self.posterior.sizes["chain"] * self.posterior.sizes["draw"]

    def _title(self) -> str:
        return f"Fit: {type(self.model).__name__}"

    def _facts(self) -> Facts:
        years = self.data.years
        sizes = self.posterior.sizes
        facts = [
            ("data", f"{self.data.record.name}, {len(years)} seasons, {years[0]}-{years[-1]}"),
            ("sampling", f"{sizes['chain']} chains of {sizes['draw']} draws, seed {self.random_seed}"),
            ("verdict", str(self.diagnostics)),
        ]
        if self.evidence != "both":
            facts.append(("evidence", self.evidence))
        for name, row in estimates_of(self).iterrows():
            facts.append((str(name), f"{row.q50:.3g} ({row.q05:.3g} to {row.q95:.3g}, 90%); prior {row.prior}"))
        return facts + [("warning", text) for text in self.warnings]


@one_blas_thread()
def sample_posterior[T: Posterior](
    kind: type[T],
    model: Specification,
    data: Spells | Maxima,
    sampling: Sampling,
    random_seed: int | None,
    known: Posterior | None = None,
) -> T:
    """Components share no parameters, so each is sampled alone, or taken from a ``known`` fit to the same data."""
    seed = checked_seed(random_seed)
    data = model.usable(data)
    reused_slots = [component.slot for component in model.components if known and component in known.model.components]
    parts = [component.prepare(data) for component in model.components if component.slot not in reused_slots]
    posteriors, statistics = zip(*_sample_parts(parts, data, sampling, seed), strict=True)

    settings_by_slot = {}
    if known is not None:
        reused_names = [name for name in known.draws if _slot_of(name) in reused_slots]
        posteriors += (known.posterior[reused_names],)
        settings_by_slot = {slot: text for slot, text in sampler_settings(known).items() if slot in reused_slots}
    for part, part_statistics in zip(parts, statistics, strict=True):
        settings_by_slot[part.component.slot] = part_statistics.attrs["sampler"]
    sample_stats = joint_statistics(statistics)
    sample_stats.attrs = settings_by_slot

    fit = kind(model, data, xr.merge(posteriors, compat="override"), sample_stats, seed)
    warn(fit.warnings)
    return fit


def _sample_parts(parts: Sequence[Prepared], data: Spells | Maxima, sampling: Sampling, seed: int) -> list[Draws]:
    import pytensor

    from bayes_heat.inference.builder import build_model

    def seed_of(part: Prepared) -> int:
        """It depends only on the slot, so a component draws the same alone as in any larger model."""
        return derived_seed(seed, zlib.crc32(part.component.slot.encode()))

    # This is lazy, so that a model can be built while the one before it is sampled.
    seeded_models = ((build_model([part], merged=True), seed_of(part)) for part in parts)
    results = []
    with (
        progress("Sampling the posterior (a new model compiles first)", len(parts)) as advance,
        preparing([part.component for part in parts], data, sampling),
        # Noting where each node of a graph was made takes a tenth of the time that is spent on graphs.
        pytensor.config.change_flags(traceback__limit=0),
    ):
        for draws in sample_each(seeded_models, sampling):
            results.append(draws)
            advance(1)
    return results


def _slot_of(full_name: str) -> str:
    return full_name.partition(".")[0]


def restored[T: Posterior](kind: type[T], saved: Saved) -> T:
    """A station's fit from what its file holds."""
    groups = saved.groups
    fit = kind(
        saved.model,
        data_from_groups(groups),
        groups["posterior"],
        groups["sample_stats"],
        saved.seed,
        saved.evidence,
        _saved_lines={line: groups[f"evidence_{line}"] for line in EVIDENCE if f"evidence_{line}" in groups},
        _run_options=saved.run_options,
        _step_warnings=saved.step_warnings,
        _run_notices=saved.run_notices,
        _climate_runs=climate_runs_from_groups(groups),
        _saved_priors=saved.priors,
        _saved_versions=saved.versions,
    )
    if saved.diagnostics:  # finding them again would import ArviZ, which takes longer than most questions do
        vars(fit)["diagnostics"] = Diagnostics(**saved.diagnostics)
    return fit


def evidence_lines_of(fit: Posterior) -> Mapping[str, xr.Dataset]:
    """By line of evidence, the draws in which the lines differ. It is empty for a fit that has only ``both``."""
    return fit._lines


def with_evidence[T: Posterior](fit: T, evidence: str | None) -> T:
    """The same fit, with the local warming that another line of evidence gives."""
    if evidence is None or evidence == fit.evidence:
        return fit
    if checked_evidence(evidence) not in fit._lines:
        raise InputError(
            f"This fit has only the evidence 'both', and not '{evidence}'. It was saved by an earlier release, or its "
            "model has no LocalClimate that follows gmst. Fit the default model again."
        )
    posterior = fit.posterior.assign(fit._lines[evidence].data_vars)
    return _copied(fit, posterior=posterior, evidence=evidence, _saved_lines=fit._lines)


def with_other_draws[T: Posterior](fit: T, draws: xr.Dataset) -> T:
    """To simulate with draws that no sampler made, such as the prior's."""
    return _copied(fit, posterior=draws)


def with_given_draws[T: Posterior](
    fit: T, model: Specification, slot: str, draws: Mapping[str, Array], source: str
) -> T:
    """For a ``model`` with one component that the fit did not sample. ``source`` says in words whose draws it has."""
    replaced_names = [name for name in fit.draws if _slot_of(name) == slot]
    shape = (fit.posterior.sizes["chain"], fit.posterior.sizes["draw"])
    variables = {f"{slot}.{name}": (("chain", "draw"), values.reshape(shape)) for name, values in draws.items()}
    posterior = fit.posterior.drop_vars(replaced_names).assign(variables)
    attributes = {slot: f"not sampled here; its draws are from {source}", _GIVEN_SLOT: slot}
    statistics = fit.sample_stats.assign_attrs(attributes)
    return replace(fit, model=model, posterior=posterior, sample_stats=statistics)


def checked_evidence(evidence: str) -> str:
    if evidence not in EVIDENCE:
        raise unknown("line of evidence", evidence, EVIDENCE)
    return evidence


def run_options_of(fit: Posterior) -> Mapping[str, Any]:
    """What the run that made a fit was asked, as JSON holds it. It is empty for any other fit."""
    return fit._run_options


def climate_runs_of(fit: Posterior) -> ClimateRuns | None:
    return fit._climate_runs


def with_run_options[T: Posterior](fit: T, options: Mapping[str, Any], runs: ClimateRuns | None = None) -> T:
    return _copied(fit, _run_options=options, _climate_runs=runs)


def step_warnings_of(fit: Posterior) -> Sequence[str] | None:
    return fit._step_warnings


def with_step_warnings[T: Posterior](fit: T, warnings: Sequence[str]) -> T:
    return replace(fit, _step_warnings=warnings)


def run_notices_of(fit: Posterior) -> Sequence[str]:
    return fit._run_notices


def with_run_notices[T: Posterior](fit: T, warnings: Sequence[str]) -> T:
    return _copied(fit, _run_notices=warnings)


def _copied[T: Posterior](fit: T, **changes: Any) -> T:
    """A changed copy that keeps the diagnostics and other cached results, which are slow to compute."""
    copy = replace(fit, **changes)
    if "posterior" in changes:
        vars(copy).update(diagnostics=fit.diagnostics, warnings=fit.warnings, _prepared=fit._prepared)
    else:
        cached = vars(fit).keys() & {"diagnostics", "warnings", "_prepared", "_parameter_table", "_lines"}
        vars(copy).update({name: vars(fit)[name] for name in cached})
    return copy


def spells_of(fit: Posterior) -> Spells:
    """The data, for an analysis that needs every day."""
    if not isinstance(fit.data, Spells):
        raise InputError("This needs a model that was fitted to bh.hot_spells(record), not to maxima.")
    return fit.data


def parts_of(fit: Posterior) -> list[Prepared]:
    """Each component with its data."""
    return fit._prepared


def user_covariates_of(fit: Posterior) -> list[str]:
    """Those of the user's covariates that a formula uses."""
    return [name for name in fit.data.covariates.series if any(name in part.covariates for part in parts_of(fit))]


def part_in_slot(fit: Posterior, slot: str) -> Prepared | None:
    component = fit.model.slots.get(slot)
    return next((part for part in parts_of(fit) if part.component == component), None)


def parameter_table(fit: Posterior) -> pd.DataFrame:
    """Every variable of the posterior, with the sampler's diagnostics."""
    return fit._parameter_table


def sampled_priors(fit: Posterior) -> dict[str, Prior]:
    """The priors that the sampler used, by full name."""
    prepared = {part.full_name(name): prior for part in parts_of(fit) for name, prior in part.priors.items()}
    return prepared | dict(fit._saved_priors)


def sampler_settings(fit: Posterior) -> dict[str, str]:
    """By slot, how it was sampled, in words. Fits in formats before 4 did not keep that."""
    slots = (part.component.slot for part in parts_of(fit))
    return {slot: fit.sample_stats.attrs[slot] for slot in slots if slot in fit.sample_stats.attrs}


def versions_of(fit: Posterior) -> Mapping[str, str]:
    """The versions of the libraries that made the fit."""
    return fit._saved_versions or library_versions()


def priors_as_used(fit: Posterior) -> dict[str, Prior]:
    """The priors of the fit's line of evidence, by full name."""
    priors = sampled_priors(fit)
    if fit.evidence == "record":
        priors |= dict.fromkeys(priors.keys() & _SLOPES_OF_WARMING, RECORD_ALONE)
    return priors


def descriptions_of(fit: Posterior) -> dict[str, Description]:
    priors = priors_as_used(fit)
    descriptions: dict[str, Description] = {}
    for part in parts_of(fit):
        descriptions |= describe(part, priors)
    for name, description in descriptions.items():
        if _slot_of(name) == fit.sample_stats.attrs.get(_GIVEN_SLOT):
            descriptions[name] = description._replace(prior="that of the fit which gave its draws")
    return descriptions


def estimates_of(fit: Posterior) -> pd.DataFrame:
    """The parameters that a reader should see, with the columns of their ``Description`` and of ``parameter_table``."""
    summary = parameter_table(fit)
    descriptions = pd.DataFrame.from_dict(descriptions_of(fit), orient="index", columns=list(Description._fields))
    is_shown = descriptions.pop("is_estimate") & descriptions.index.isin(summary.index)
    return descriptions[is_shown].join(summary).rename_axis("parameter")


def spaced_draws(fit: Posterior, count: int) -> Array:
    """The indices of draws that are spread evenly over the posterior. They repeat if it has too few."""
    return np.arange(count) * fit.draw_count // count


def thinned_fit(fit: Posterior, count: int) -> Posterior:
    """The fit with ``count`` draws in one chain, for work that needs no more."""
    chosen = spaced_draws(fit, count)
    variables = {name: (variable.dims, fit.draws[str(name)][None, chosen]) for name, variable in fit.posterior.items()}
    return Posterior(fit.model, fit.data, xr.Dataset(variables), xr.Dataset(), fit.random_seed)


def values_of(fit: Posterior, prepared: Prepared, most_draws: int) -> Values:
    """A component's parameters in the fitted seasons."""
    chosen = spaced_draws(fit, min(most_draws, fit.draw_count))
    return Values(prepared, {name: draws[chosen] for name, draws in fit.draws.items()}, prepared.data.covariate)


def joint_statistics(statistics: Iterable[xr.Dataset]) -> xr.Dataset:
    """The sampler's statistics for the whole model. Those that do not add up take the maximum over the components."""
    stacked = xr.concat(list(statistics), "component")
    additive = ["energy", "lp", "n_steps"]
    sums = stacked[additive].sum("component")
    maxima = stacked.drop_vars(additive).max("component")
    return sums.assign(maxima.data_vars)
