"""The peak memory of a region's ``ask``, up to the longest period that it allows. Give the fit.nc of each region.

Each question runs in a process of its own, under a cap on its address space. That space also counts the libraries'
files and all that is reserved but never used, so the cap is higher than the memory that is meant.
"""

import os
import resource
import subprocess
import sys
import time
import warnings

import bayes_heat as bh
from bayes_heat.spatial.region.asking import longest_period

_CAP_BYTES = 3 * 2**30
_BUILT_IN = "['widespread_days', 'sites_hit']"
_OWN = "bh.Statistic('peak', lambda days: days.tmax.weighted(days.weight).mean('site').max('day'))"
_IMPACT = "impact={'x': [20, 30, 45], 'value': [0, 0, 15]}"
_ASK = """
import sys, warnings
from bayes_heat.base.memory import reserve_little
reserve_little()
import bayes_heat as bh
warnings.simplefilter("ignore", bh.BayesHeatWarning)
bh.load(sys.argv[1]).ask({question})
"""


def peak_memory(path: str, question: str) -> tuple[float, float]:
    """In GB, with the minutes that it took."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (_CAP_BYTES, _CAP_BYTES))

    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", _ASK.format(question=question), path], preexec_fn=cap)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"The question failed: {question}")
    return usage.ru_maxrss * 1024 / 1e9, (time.perf_counter() - start) / 60


def questions(path: str) -> dict[str, str]:
    longest = longest_period(bh.load(path)._region)
    return {
        "no period": f"{_BUILT_IN}, year=2050",
        "a span of 30 years": f"{_BUILT_IN}, span='2031:2060'",
        "an impact and a statistic of one's own": f"{_OWN}, {_IMPACT}, year=2050",
        "period 100": f"{_BUILT_IN}, year=2050, period=100",
        f"period {longest}, the longest": f"{_BUILT_IN}, year=2050, period={longest}",
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", bh.BayesHeatWarning)
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    for fit_file in sys.argv[1:]:
        for name, asked in questions(fit_file).items():
            gigabytes, minutes = peak_memory(fit_file, asked)
            print(f"{fit_file}, {name}: {gigabytes:.2f} GB, {minutes:.1f} minutes", flush=True)
