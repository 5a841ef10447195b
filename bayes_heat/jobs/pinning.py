"""The options that repeat a run, also on a record that has grown."""

from dataclasses import replace

from bayes_heat.answers.statistics import Definitions
from bayes_heat.base.units import from_celsius
from bayes_heat.events.threshold import Threshold, percentile_of
from bayes_heat.events.wave import Wave


def pinned_options(definitions: Definitions, wave: Wave | str | None) -> dict[str, Wave | str]:
    """The season's dates, and each percentile as a temperature, since those dates alone would give other percentiles.

    ``wave`` is as the user gave it.
    """
    data = definitions.data
    # Plain dates are named by the year in which they start, which may not be the year of their peak.
    season = data.season.to_text() if data.season.starts_a_year_early else str(data.season)
    pinned: dict[str, Wave | str] = {"season": season, "threshold": _as_option(data.threshold)}
    levels = _wave_levels(definitions)
    if levels and isinstance(wave, Wave):
        pinned["wave"] = replace(wave, **levels)  # type: ignore[arg-type]
    elif levels and isinstance(wave, str):
        kept = [part for part in wave.split(",") if part.partition("=")[0].strip() not in levels]
        pinned["wave"] = ",".join([*kept, *(f"{name}={level}" for name, level in levels.items())])
    elif levels:  # a model file gives the wave, and only its peak keeps that wave's percentiles
        pinned["season"] = data.season.to_text()
    return pinned


def _wave_levels(definitions: Definitions) -> dict[str, str]:
    """A level for each calendar day does not depend on the season, and needs no pin."""
    wave, detector = definitions.wave, definitions.detector
    if wave is None or detector is None:
        return {}
    resolved = {"above": detector.threshold, "below": detector.threshold}
    resolved |= {"floor": detector.floor, "night_above": detector.night}
    return {
        name: _as_option(level)
        for name, level in resolved.items()
        if level is not None and percentile_of(getattr(wave, name) or "") is not None
    }


def _as_option(level: Threshold) -> str:
    """In the unit in which it is the shorter number."""
    return min(f"{level.celsius:.9g}C", f"{from_celsius(level.celsius, 'F'):.9g}F", key=len)
