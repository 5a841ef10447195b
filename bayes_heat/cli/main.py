"""The ``bayes-heat`` script."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
import warnings
from typing import Annotated, Any

import typer

from bayes_heat.base.errors import BayesHeatWarning, InputError, SetupWarning
from bayes_heat.base.linear_algebra import keep_to_one_blas_thread
from bayes_heat.base.memory import require_free, reserve_little
from bayes_heat.base.messages import on_command_line
from bayes_heat.base.own_process import tune_own_process
from bayes_heat.base.progress import log_steps
from bayes_heat.cli import ask, extremes, now, region, run, simulate, tables
from bayes_heat.cli.console import say, say_warnings
from bayes_heat.cli.map import map_field

_MEGABYTES_FOR_LIBRARIES = 950
_FAILED = 2  # the exit status after an error that the user can mend
_INTERRUPTED = 130  # Typer's exit status after Ctrl-C
_TERMINATED = 128 + signal.SIGTERM

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    run.run,
    ask.ask,
    now.now,
    simulate.simulate,
    tables.read,
    tables.waves,
    extremes.extremes,
    tables.trends,
    tables.backtest,
):
    app.command()(command)
app.command("map")(map_field)
app.command()(region.region)


def _print_version(asked: bool) -> None:
    if asked:
        import bayes_heat

        print(bayes_heat.__version__)
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Are heat waves here getting more frequent, longer or hotter, and what will they be in 2050?"""
    require_free(_MEGABYTES_FOR_LIBRARIES)


def _route_warnings() -> None:
    """Commands print each warning once, beside their results. One that belongs to no result is printed at once."""
    show_as_python_does = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *origin: Any, **options: Any) -> None:
        if issubclass(category, BayesHeatWarning):
            say_warnings([str(message)])
        else:
            show_as_python_does(message, category, *origin, **options)

    warnings.simplefilter("ignore", BayesHeatWarning)
    warnings.simplefilter("once", SetupWarning)
    warnings.showwarning = show


def _write_utf8() -> None:
    """On Windows, output that goes to a file would take a local code page, which lacks most stations' letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors)


def _clean_up_when_terminated() -> None:
    """A job scheduler stops a command with SIGTERM. By default Python then dies at once, and leaves scratch files."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))


def _tune_for_speed() -> None:
    keep_to_one_blas_thread()
    atexit.register(gc.freeze)  # spares a last search for garbage
    tune_own_process()


def main() -> None:
    _write_utf8()
    _clean_up_when_terminated()
    reserve_little()
    log_steps.set(True)
    on_command_line.set(True)
    _tune_for_speed()
    _route_warnings()
    try:
        app(prog_name="bayes-heat")
    except SystemExit as stop:
        if stop.code in (_INTERRUPTED, _TERMINATED):
            say("Interrupted. Files from earlier runs are unchanged.")
        raise
    except BrokenPipeError:  # the reader of a table, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(_FAILED)
    except OSError as error:
        say(f"Error: {error}. Check the path, its permissions and the free space.")
        sys.exit(_FAILED)
    except MemoryError:
        say("Error: The memory ran out. Ask for fewer paths, years, sites or workers, or allow more (ulimit -v).")
        sys.exit(_FAILED)
