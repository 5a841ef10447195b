"""Every day of the season, as an autoregression."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.special import ndtr

from bayes_heat.base.types import Array
from bayes_heat.components.daily._margin import (
    RESAMPLES,
    StandardDays,
    following_rows,
    hottest_part,
    season_rows,
    standard_days,
    tail_rows,
)
from bayes_heat.events.spells import Spells
from bayes_heat.inference.component import Values
from bayes_heat.inference.distributions.laws import SLOW_PERSISTENCE, DailyLaw, WeatherLaw
from bayes_heat.inference.formula import Design, formula_variables, parse_formula
from bayes_heat.inference.learnt_priors import WeatherComponent
from bayes_heat.inference.priors import Parameter, Prior
from bayes_heat.inference.rows import LIGHT_TAIL, Rows, tail_shape

if TYPE_CHECKING:
    from bayes_heat.inference.builder import Builder


class DailyAutoregression(WeatherComponent):
    """Each day is ``mean + sd * margin(score)``, where the normal scores follow an autoregression.

    With ``season_mean`` in the mean, each season has a level of its own, which supplies the variance between years.
    In the default form:

    - The margin is the record's own around each date, so its skew follows the calendar. Its top tenth is generalised
      Pareto, and a run of days up there counts as one observation.
    - The scores add a fast AR(1), with the lag-one correlation ``persistence``, and a slow one that holds the
      ``slow_share`` of their variance. The log odds of ``persistence`` vary from season to season with the standard
      deviation ``persistence_spread``.
    - The log of a season's spread moves by ``sd_slope`` for each °C by which it is warmer than its climate, and varies
      beyond that with the standard deviation ``sd_spread``.
    - The autocorrelation is fitted to how the warmest 15% of days follow each other, since heat often lasts longer than
      cool weather does.

    Parameters
    ----------
    mean, sd, persistence
        Formulas; they move the mean in °C, the log of ``sd`` and the log odds of ``persistence``. In a season of
        over 92 days, the tail is fitted to the hottest 92, and so is a persistence that does not vary by day.
    margin
        ``"seasonal"`` is the form above. The other two are a single AR(1), fitted to all days alike: ``"empirical"``
        has one margin for all dates, and ``"gaussian"`` is that of Kyselý 2002, section 4.
    resampled
        In the default form, each posterior draw takes the margin of a Bayesian bootstrap of whole seasons, and so does
        the slow change in the spread. False takes both from the record as it is.
    learnt_priors
        Take the priors that were learnt from many stations, where they apply: to heat in daily maxima, with
        ``season_mean`` in a formula.
    priors
        Priors in place of the defaults, by name, as in ``{"shape": "TruncatedNormal(-0.2, 0.25, -1, 0)"}``.

    References
    ----------
    Kyselý (2002), Probability estimates of extreme temperature events: stochastic modelling approach vs. extreme value
    distributions, Studia Geophysica et Geodaetica 46, 93-112.
    """

    slot = "daily"
    mean: str = "~ season_mean + cos1 + sin1 + cos2 + sin2"
    sd: str = "~ cos1 + sin1"
    persistence: str = "~ 1"
    margin: Literal["seasonal", "empirical", "gaussian"] = "seasonal"
    resampled: bool = True

    def parameters(self) -> dict[str, Parameter]:
        of_part = ", in the fast part of the scores" if self.margin == "seasonal" else ""
        parameters = {
            "mean": Parameter(
                formula=self.mean,
                prior=Prior("Normal", 20, 30),
                meaning="mean day",
                definition="mean temperature of a day",
                units="°C",
                change=3,
                steps_at_breaks=True,
            ),
            "sd": Parameter(
                formula=self.sd,
                prior=Prior("LogNormal", 1.1, 0.7),
                link="log",
                meaning="spread of days",
                definition="standard deviation of a day",
                units="°C",
                change=0.3,
            ),
            "persistence": Parameter(
                formula=self.persistence,
                prior=Prior("Beta", 3, 2),
                link="logit",
                meaning="persistence of days",
                definition=f"autocorrelation from one day to the next{of_part}",
                change=0.5,
            ),
        }
        if self.margin != "gaussian":
            parameters["tail_scale"] = Parameter(
                prior=Prior("LogNormal", -0.7, 0.7),
                link="log",
                meaning="scale of the hottest tenth of days",
                units="standard deviations",
            )
            parameters["shape"] = tail_shape("~ 1")
        if self.margin == "seasonal":
            parameters["shape"] = replace(parameters["shape"], prior=LIGHT_TAIL)
            parameters["slow_share"] = Parameter(
                prior=Prior("Beta", 2, 14), link="logit", meaning="share of the variance with a memory of weeks"
            )
            parameters["persistence_spread"] = Parameter(
                prior=Prior("Gamma", 2, 10),
                link="log",
                meaning="variability of persistence between seasons",
                units="log odds",
            )
            parameters["sd_spread"] = Parameter(
                prior=Prior("Gamma", 2, 25),
                link="log",
                meaning="variability of the days' spread between seasons",
                units="log",
            )
            parameters["sd_slope"] = Parameter(
                prior=Prior("Normal", 0, 0.2),
                meaning="relative change in the days' spread with the season's anomaly",
                units="per °C",
            )
        if self.margin == "seasonal" and self.resampled:
            parameters["resample"] = Parameter(
                prior=Prior("Normal", 0, 1), meaning="score that picks a draw's resample", is_estimate=False
            )
        return parameters

    def upper_limits(self, data: Spells) -> dict[str, float]:
        """The fast memory stays the faster one. Nearer to 1, a season's mean would take all of it: a false mode."""
        return {"persistence": SLOW_PERSISTENCE} if self.margin == "seasonal" else {}

    def rows(self, data: Spells, daily: bool) -> Rows:
        days = self.standard_days(data)
        others = {}
        if self.margin == "empirical":
            others["tail"] = tail_rows(days.residuals - days.quantiles[-1], data.observed)
        elif self.margin == "seasonal":
            hottest = hottest_part(days)
            used = data.observed if Design(self.persistence, data.covariate).daily else hottest
            others = {
                "tail": tail_rows(days.tail_excesses, hottest, tempered=True),
                "next": following_rows(days.scores, used, later=False),
                "later": following_rows(days.scores, used, later=True),
                "seasons": season_rows(days, hottest),
            }
        season, day = np.nonzero(data.observed)
        return Rows(season, day, {"value": data.readings.exact[data.observed] - days.offsets}, others)

    def likelihood(self, model: "Builder") -> None:
        from bayes_heat.components.daily import _likelihood

        if self.margin == "seasonal":
            _likelihood.observe_seasonal(
                model, self.standard_days(model.data), holds_season_mean=self.holds_season_mean
            )
        else:
            _likelihood.observe_single_autoregression(model, with_tail=self.margin == "empirical")

    def laws(self, values: Values) -> dict[str, Any]:
        days = self._standard_days(values.data, values.prepared.parameters["mean"].formula)
        unused = np.zeros((1, 1, 1))
        parameters = {"tail_scale": unused, "shape": unused}  # a Gaussian margin has neither
        for name in values.prepared.parameters:
            parameters[name] = self._seasonal_cycle(values) if name == "mean" else values[name]
        if self.margin == "seasonal":
            return {self.slot: self._weather_law(values, parameters, days)}
        quantiles = days.quantiles if self.margin == "empirical" else np.empty(0)
        return {self.slot: DailyLaw(**parameters, holds_season_mean=self.holds_season_mean, quantiles=quantiles)}

    def _weather_law(self, values: Values, parameters: dict[str, Array], days: StandardDays) -> WeatherLaw:
        """The default form, in which each posterior draw may take a bootstrap resample of the margin."""
        resample = np.zeros(1, dtype=int)  # number 0 is the record as it is
        margins = days.margin
        if self.resampled:
            shares = ndtr(parameters["resample"].ravel())
            resample = 1 + (shares * RESAMPLES).astype(int) % RESAMPLES
            margins = days.resampled_margins
        slow_spread = days.slow_spread(values.lookup("year").ravel())[resample, :, None]
        level = anomaly = np.zeros((1, 1, 1))
        if self.holds_season_mean:
            level = values.data.tail.oriented(values.lookup("season_mean"))
            anomaly = level - values.data.tail.oriented(values.lookup("long_term_mean"))
        return WeatherLaw(
            **{name: value for name, value in parameters.items() if name != "resample"},
            level=level,
            anomaly=anomaly,
            holds_season_mean=self.holds_season_mean,
            quantiles=margins.quantiles,
            tail_spreads=margins.tail_spreads,
            anomaly_profile=days.anomaly_profile,
            first_row=resample[:, None, None] * len(days.anomaly_profile),
            slow_spread=slow_spread,
        )

    def _seasonal_cycle(self, values: Values) -> Array:
        """The parameter ``mean``. A season with a level of its own takes only its seasonal cycle from it.

        A plain ``season_mean`` term does not change that cycle, so it is set to zero.
        """
        terms = [[factor.text for factor in term] for term in parse_formula(self.mean)]
        season_mean_terms = [term for term in terms if "season_mean" in "".join(term)]
        if self.margin != "seasonal" or season_mean_terms != [["season_mean"]]:
            return values["mean"]

        def lookup(name: str) -> Array:
            return np.zeros((1, 1, 1)) if name == "season_mean" else values.lookup(name)

        return replace(values, lookup=lookup)["mean"]

    @property
    def _is_as_learnt(self) -> bool:
        return super()._is_as_learnt and self.margin == "seasonal"

    @property
    def holds_season_mean(self) -> bool:
        return "season_mean" in formula_variables(self.mean)

    def standard_days(self, data: Spells) -> StandardDays:
        """The days with their mean and spread taken out."""
        return self._standard_days(data, self.parameters_for(data)["mean"].formula)

    def _standard_days(self, data: Spells, mean_formula: str) -> StandardDays:
        with_anomalies = self.margin == "seasonal" and self.holds_season_mean
        return standard_days(mean_formula, self.sd, data, with_anomalies=with_anomalies)
