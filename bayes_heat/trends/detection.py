"""Is there a trend? Verdicts that use no projection prior, in units that people use."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_heat.base.display import Table, for_cold_tail
from bayes_heat.base.errors import InputError
from bayes_heat.base.intervals import NINETY, Interval
from bayes_heat.base.messages import Message, advice, as_message, difference, shown
from bayes_heat.base.text_columns import TEXT
from bayes_heat.base.types import Array
from bayes_heat.base.units import in_units
from bayes_heat.events.maxima import Maxima
from bayes_heat.events.season_days import CALENDAR, LOCAL, SEASONAL_CYCLE
from bayes_heat.events.spells import Spells
from bayes_heat.events.steps import step_warnings
from bayes_heat.events.wave import Wave
from bayes_heat.inference.component import require_seasons
from bayes_heat.inference.formula import parse_formula
from bayes_heat.inference.posterior import Posterior, parts_of
from bayes_heat.inference.rows import require_spells
from bayes_heat.trends.season_series import MIN_WEIGHT, Quantity, Slope, Subject, quantities, slope_posteriors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CALLED = 0.95  # the probability of one sign that gives the verdict "increase" or "decrease"
_RULED_OUT = 0.9  # the probability of a negligible change that gives the verdict "no trend"
_DETECTABLE_SDS = 2.49  # a trend of so many standard deviations is detected four times in five
_PRIOR_FACTORS = (1, 1 / 3, 3, 1000)  # the last is flat, and tells what the record alone could detect
_LARGEST_LOG = 700  # of a number that a float can hold
_SHORT_RECORD = 20  # seasons
_MIN_SEASONS = 5
_WORDS = ("meaning", "sentence")
_COLUMNS = ("parameter", "covariate", "meaning", "change", "q05", "q95", "units", "p_increase", "verdict", "sentence")


class _Rate(NamedTuple):
    """How changes along a covariate are given. Each pair of sizes is per step: for a log quantity, then in °C."""

    step: float
    words: str
    prior_sds: tuple[float, float]
    negligible: tuple[float, float]


_RATES = {
    "year": _Rate(10, "per decade", (0.3, 0.6), (0.02, 0.1)),
    "gmst": _Rate(1, "per °C of global warming", (2.0, 4.0), (0.15, 0.5)),
}


@dataclass(frozen=True, eq=False, repr=False)
class Trends(Table):
    """The change in each quantity per decade (``year``) and per °C of global warming (``gmst``).

    ``p_negligible`` is the probability that it is too small to matter, and ``detectable`` the smallest change
    that this record would show four times in five. ``verdict`` is ``increase``, ``decrease``, ``no trend``
    (evidence that there is none) or ``unclear`` (no evidence either way).
    """

    def to_pandas(self) -> pd.DataFrame:
        """Give the trends as a table.

        Returns
        -------
        pandas.DataFrame
            A copy, with the columns that the class describes. Temperatures are in °C.
        """
        return self._table.astype(dict.fromkeys(_WORDS, TEXT))

    def sentences(self, covariate: str = "year") -> list[str]:
        """Give each trend in words.

        Parameters
        ----------
        covariate
            ``"year"`` for changes per decade, or ``"gmst"`` for those per °C of global warming.

        Returns
        -------
        list of str
            One for each quantity.
        """
        return [shown(text) for text in self._table.loc[self._table["covariate"] == covariate, "sentence"]]

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        covariate: str = "year",
        relative: bool | None = None,
        units: str | None = None,
    ) -> "Axes":
        """Draw the changes with their intervals.

        Parameters
        ----------
        ax
            Where to draw. By default, a new figure.
        covariate
            ``"year"`` or ``"gmst"``.
        relative
            False draws the changes in degrees. By default those in percent are drawn, if there are any.
        units
            ``"C"`` or ``"F"``. By default the unit chosen with :class:`show`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from bayes_heat.trends.plots import plot_trends

        return plot_trends(self, covariate, relative, ax, units)

    def _shown(self) -> pd.DataFrame:
        keys = ["site"] if "site" in self._table else []
        sizes = ["change", self.interval.low, self.interval.high]
        table = self._table[[*keys, "parameter", *sizes, "units", "p_increase", "verdict"]].copy()
        for units in table["units"].unique():
            rows = table["units"] == units
            table.loc[rows, sizes], table.loc[rows, "units"] = in_units(table.loc[rows, sizes], units)
        return table


def with_messages(trends: Trends) -> pd.DataFrame:
    """The table, with words that can be shown in either unit."""
    return Table.to_pandas(trends)


def detect_trends(data: Spells | Maxima, wave: Wave | str | None = None, *, ci_prob: float = 0.9) -> Trends:
    """Test the spells or maxima of a record for trends. No fit is needed, and no prior favours a change.

    Parameters
    ----------
    data
        The result of :func:`hot_spells` or :func:`block_maxima`.
    wave
        A :class:`Wave` or its text, such as ``"above=35C,min_days=3"``.
    ci_prob
        The probability of the credible interval. Its ends are named by their quantiles, such as ``q10`` and ``q90`` for
        0.8.

    Returns
    -------
    Trends
        Changes, intervals and verdicts.

    Examples
    --------
    >>> import bayes_heat as bh
    >>> trends = bh.detect_trends(bh.hot_spells(bh.example("paris")))
    >>> trends.sentences()[0].startswith("The season's mean temperature is rising")
    True
    """
    if not isinstance(data, Spells | Maxima):
        raise InputError("Trends are detected in the result of bh.hot_spells(record) or bh.block_maxima(record).")
    require_seasons(data)
    if isinstance(data, Spells):
        require_spells(data)
    maximum = None if isinstance(data, Spells) else "gev.location"
    return _trends(data, wave, maximum, [], [], Interval(ci_prob))


def trends_of_fit(fit: Posterior, wave: Wave | str | None, interval: Interval) -> Trends:
    """The trends of the fitted record, and the fit's own slopes on the user's covariates."""
    built_in = {*_RATES, *LOCAL, *CALENDAR, SEASONAL_CYCLE, *fit.data.steps}
    rows = []
    for prepared in parts_of(fit):
        for name, parameter in prepared.parameters.items():
            main_effects = {term[0].text for term in parse_formula(parameter.formula) if len(term) == 1}
            for term in sorted((main_effects - built_in) & set(prepared.designs[name].terms)):
                draws = prepared.as_reported(name, fit.draws[prepared.full_name(f"{name}:{term}")])
                slope = Slope(np.ones(1), draws.mean(keepdims=True), draws.std(keepdims=True))
                quantity = Subject(prepared.full_name(name), parameter.meaning or name, parameter.link != "identity")
                rows.append(_row(quantity, term, f"per unit of {term}", [slope], np.nan, parameter.units, interval))
    has_gev = any(component.slot == "gev" for component in fit.model.components)
    return _trends(fit.data, wave, "gev.location" if has_gev else None, rows, fit.diagnostics.warnings, interval)


def _trends(
    data: Spells | Maxima,
    wave: Wave | str | None,
    maximum: str | None,
    extra_rows: Iterable[dict[str, Any]],
    fit_warnings: list[str],
    interval: Interval,
) -> Trends:
    tested = quantities(data, None if wave is None else Wave.parse(wave), maximum=maximum)
    rows = trend_rows(tested, data.years, data.covariate("gmst")[:, 0], data.step_columns, interval)
    table = trend_table([*rows, *extra_rows], for_cold_tail if data.tail.is_cold else as_message)
    warnings = list(fit_warnings)
    if isinstance(data, Spells):
        warnings += step_warnings(data)
    if len(data.years) < _SHORT_RECORD:
        text = (
            "The record is short: with {} seasons, only a large trend can show, and the prior pulls its size towards "
            "zero. {}"
        )
        cure = advice("Use {} seasons or more.", _SHORT_RECORD)
        warnings.append(Message(text, len(data.years), cure, kind="short_record"))
    subject = f"{data.record.name}, {data.years[0]}-{data.years[-1]}, with {interval} intervals"
    return Trends(table, subject, warnings, interval=interval)


def trend_table(rows: list[dict[str, Any]], worded: Callable[[str], str] = as_message) -> pd.DataFrame:
    """The rows as a table. Its words stay messages, which pandas would turn into plain text."""
    table = pd.DataFrame(rows, columns=None if rows else _COLUMNS)
    for name in _WORDS:
        table[name] = pd.Series([worded(row[name]) for row in rows], dtype=object)
    return table


def trend_rows(
    tested: Iterable[Quantity], years: Array, gmst: Array, steps: Array, interval: Interval = NINETY
) -> list[dict[str, Any]]:
    """The rows of a trend table: for each quantity, one against the year and one against global temperature."""
    rows = []
    for quantity in tested:
        for covariate, rate in _RATES.items():
            column = (gmst if covariate == "gmst" else years) / rate.step
            if np.ptp(column) == 0:
                continue
            values, weights = quantity.linearised(column)
            if (weights > MIN_WEIGHT).sum() >= _MIN_SEASONS:
                kind = 0 if quantity.relative else 1
                prior_sds = [rate.prior_sds[kind] * factor for factor in _PRIOR_FACTORS]
                slopes = slope_posteriors(years, values, weights, column, prior_sds, quantity.lasting, steps)
                rows.append(_row(quantity, covariate, rate.words, slopes, rate.negligible[kind], "°C", interval))
    return rows


def _row(
    quantity: Subject, covariate: str, per: str, slopes: list[Slope], negligible: float, units: str, interval: Interval
) -> dict[str, Any]:
    """One row of the trend table. ``slopes`` has a posterior for each of ``_PRIOR_FACTORS``, or a fit's only one."""
    unit = "%" if quantity.relative else f" {units}".rstrip()
    digits = 1 if quantity.relative else 2

    def as_change(value: Any) -> Any:
        return 100 * np.expm1(np.minimum(value, _LARGEST_LOG)) if quantity.relative else value

    def in_words(change: float, sign: str = "+", *, with_unit: bool = False) -> str:
        if units == "°C" and not quantity.relative:
            return difference(change, f"{sign}.{digits}f", with_unit=with_unit)
        number = f"{change:{sign}.{digits}f}"
        return number + unit if with_unit else number

    slope = slopes[0]
    low, median, high = as_change(slope.quantiles(list(interval.with_median.values())))
    detectable = as_change(_DETECTABLE_SDS * slopes[-1].sd)
    p_increase = 1 - slope.below(0)
    p_negligible = slope.within(negligible)
    verdict = _verdict(slope, negligible)
    prior_sensitive = any(_verdict(other, negligible) != verdict for other in slopes[1:3])

    size = Message(
        "{} {} ({} interval {} to {})", in_words(median, with_unit=True), per, interval, in_words(low), in_words(high)
    )
    sentence = _verdict_sentence(verdict, quantity.meaning, covariate, p_increase, size)
    if verdict == "unclear":
        text = "A trend of {} {} or more would probably have been detected."
        sentence += Message(text, in_words(detectable, "", with_unit=True), per)
    if p_negligible > _RULED_OUT and verdict != "no trend":
        sentence += " The change is very likely too small to matter."
    if prior_sensitive:
        sentence += " A prior three times wider or narrower changes this verdict."
    return {
        "parameter": quantity.name,
        "covariate": covariate,
        "meaning": quantity.meaning,
        "change": median,
        interval.low: low,
        interval.high: high,
        "units": f"{unit} {per}".strip(),
        "p_increase": p_increase,
        "p_negligible": p_negligible,
        "detectable": detectable,
        "verdict": verdict,
        "prior_sensitive": prior_sensitive,
        "sentence": sentence,
    }


def _verdict_sentence(verdict: str, meaning: str, covariate: str, p_increase: float, size: str) -> Message:
    if verdict == "no trend":
        return Message("The {} has no trend large enough to matter: {}.", meaning, size)
    if verdict == "unclear":
        return Message("The record cannot tell whether the {} is changing: {}. ", meaning, size)
    if verdict == "increase":
        direction = "rising" if covariate in _RATES else f"higher when {covariate} is higher"
        probability = p_increase
    else:
        direction = "falling" if covariate in _RATES else f"lower when {covariate} is higher"
        probability = 1 - p_increase
    return Message("The {} is {}, with probability {:.3f}: {}.", meaning, direction, min(probability, 0.999), size)


def _verdict(slope: Slope, negligible: float) -> str:
    p_decrease = slope.below(0)
    if not 1 - _CALLED <= p_decrease <= _CALLED:
        return "decrease" if p_decrease > 0.5 else "increase"
    return "no trend" if slope.within(negligible) > _RULED_OUT else "unclear"
