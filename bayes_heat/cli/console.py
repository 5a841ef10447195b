"""What commands say on standard error."""

import itertools
import shlex
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from bayes_heat.base.errors import BayesHeatWarning


def say(text: object) -> None:
    """Names come from files, so control characters in them are not passed to the terminal."""
    from bayes_heat.base.messages import shown

    words = shown(text) if isinstance(text, str) else str(text)
    print("".join(c if c.isprintable() or c == "\n" else " " for c in words), file=sys.stderr, flush=True)


def print_findings(findings: Iterable[str]) -> None:
    from bayes_heat.base.messages import shown

    print("\n".join(map(shown, findings)))


def say_warnings(texts: Iterable[str]) -> None:
    for text in texts:
        say("Warning: " + text)


@contextmanager
def warnings_said() -> Iterator[None]:
    """For a result that is a plain table, and so cannot carry its warnings."""
    with warnings.catch_warnings(record=True, action="always", category=BayesHeatWarning) as caught:
        yield
    say_warnings(dict.fromkeys(one.message.args[0] for one in caught if isinstance(one.message, BayesHeatWarning)))


def command_line(seed: int, pinned: Mapping[str, object] | None = None, **chosen: int) -> str:
    """The command as typed, with its seed and all else that was chosen for the user. ``pinned`` replaces flags."""
    pinned = pinned or {}
    words = _without_flags(sys.argv[1:], {f"--{name}" for name in pinned})
    typed = {word.partition("=")[0] for word in words}
    for name, value in {**pinned, **chosen, "seed": seed}.items():
        if f"--{name}" not in typed:
            words += [f"--{name}", str(value)]
    return shlex.join(["bayes-heat", *words])


def _without_flags(words: list[str], flags: set[str]) -> list[str]:
    """Each goes with its value, which follows it after a space or an equals sign."""
    pairs = itertools.pairwise(["", *words])
    return [word for before, word in pairs if before not in flags and word.partition("=")[0] not in flags]
