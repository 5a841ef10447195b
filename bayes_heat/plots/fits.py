"""The picture that says most about each kind of fit."""

from matplotlib.axes import Axes

from bayes_heat.analysis.comparisons import observed_maxima
from bayes_heat.analysis.return_levels import has_maximum_law
from bayes_heat.inference.fit import Fit


def plot_fit(fit: Fit, ax: Axes | None, units: str) -> Axes:
    if fit.model._simulates:
        return fit.simulate(random_seed=fit.random_seed).plot(ax, units=units)
    if has_maximum_law(fit) and fit.data.sign > 0:
        levels = fit.return_levels((2, 20, 100), years=fit.data.years)
        return levels.plot(ax, units=units, observed=observed_maxima(fit))
    first = fit._prepared[0]
    return fit.effect(first.full_name(next(iter(first.parameters)))).plot(ax, units=units)
