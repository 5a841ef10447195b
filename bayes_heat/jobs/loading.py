"""Opens a saved fit of any kind."""

import os

from bayes_heat.base.errors import warn
from bayes_heat.events.storage import climate_runs_from_groups, data_from_groups
from bayes_heat.events.wave import Wave
from bayes_heat.fit import Fit
from bayes_heat.inference.diagnostics import Diagnostics
from bayes_heat.inference.posterior import EVIDENCE
from bayes_heat.inference.saving import read_saved
from bayes_heat.spatial.fields.field_fit import FieldFit
from bayes_heat.spatial.fields.pooled_gp import PooledGP
from bayes_heat.spatial.fields.storage import field_fit_parts
from bayes_heat.spatial.region.region_fit import RegionFit
from bayes_heat.spatial.region.storage import REGION, region_parts


def load(path: str | os.PathLike[str]) -> Fit | RegionFit | FieldFit:
    """Open a fit that ``save`` or a command wrote. The file is read whole and closed.

    Parameters
    ----------
    path
        A file from this release or an earlier one.

    Returns
    -------
    Fit, RegionFit or FieldFit
        As it was saved.
    """
    saved = read_saved(path)
    model, groups = saved.model, saved.groups
    if isinstance(model, PooledGP):
        field_fit = FieldFit(*field_fit_parts(model, groups, saved.seed))
        warn(field_fit.warnings)
        return field_fit
    if REGION in groups:
        region, dependence, fits, sites, warnings = region_parts(model, groups)
        warn(warnings)
        wave = Wave(**saved.run_options["wave"])
        return RegionFit(region, dependence, fits, sites, wave, saved.seed, warnings, saved.run_options)
    fit = Fit(
        model,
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
    )
    if saved.diagnostics:  # finding them again would import ArviZ, which takes longer than most questions do
        vars(fit)["diagnostics"] = Diagnostics(**saved.diagnostics)
    warn(fit.diagnostics.warnings)
    return fit
