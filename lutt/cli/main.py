"""The entry point: every failure becomes one message and an exit status."""

from __future__ import annotations

import contextlib
import os
import re
import signal
import sys
import traceback
from collections.abc import Sequence

import click

from lutt.cli import bands, console, converge, fit, info, optics, reading, reproduce, solve, sweep
from lutt.errors import InputError, LuttError
from lutt.parallel import ending, launch, runtime
from lutt.parallel.joining import job_team, require_same
from lutt.version import __version__


class _Stopped(KeyboardInterrupt):
    """A signal asked for the end. As a KeyboardInterrupt, it passes every handler that catches errors."""


@click.group(
    commands=[
        bands.bands,
        solve.solve,
        sweep.sweep,
        optics.optics,
        converge.converge,
        fit.fit,
        reading.plot,
        reading.export,
        reproduce.reproduce,
        info.info,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    epilog="PETSc's own options go after --, as in: lutt solve -- -eps_monitor",
)
@click.version_option(__version__, prog_name="lutt")
def lutt() -> None:
    """Heavy- and light-hole Rydberg excitons in quantum wells in a magnetic field."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 bad input, 1 the computation failed, 128 + the number of a signal that ended it."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if "--" in words:
        runtime.arguments[:], words = words[words.index("--") + 1 :], words[: words.index("--")]
    console.open_streams()
    received = [signal.SIGINT.value]

    def stop(number: int, _: object) -> None:
        received[0] = number
        raise _Stopped

    previous = signal.signal(signal.SIGTERM, stop)
    try:
        _run(words or ["--help"])
        return 0
    except click.ClickException as error:
        stray = any(re.match(r"-[a-z]+_", word) for word in words)
        return _fail(2, error.format_message() + " PETSc's options go after --." * stray)
    except InputError as error:
        return _fail(2, str(error))
    except LuttError as error:
        return _fail(1, str(error))
    except MemoryError:
        return _fail(
            1, "out of memory. Lower --confined or --nk, use --solver iterative, or state the limit with --memory."
        )
    except KeyboardInterrupt:
        return _fail(128 + received[0], "stopped by a signal. A sweep with -o keeps its finished points, and resumes.")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except Exception:
        return _fail(1, f"this is a fault in lutt. Please report it.\n{traceback.format_exc()}")
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(words: list[str]) -> None:
    # Help, the version and `info` must answer even where the ranks cannot meet.
    asking = words[0] == "info" or {"-h", "--help", "--version"} & {*words}
    if not asking and not launch.current().alone and runtime.has_mpi():
        require_same(job_team(), _command_line(words) | {"PETSc options": runtime.arguments})
    # Click prints help and the version itself, and only one rank should.
    with contextlib.redirect_stdout(sys.stdout if console.first_rank() else None):
        try:
            with lutt.make_context("lutt", words) as context:
                lutt.invoke(context)
        except click.exceptions.Exit:
            pass


def _command_line(words: list[str]) -> dict[str, list[str]]:
    """The words under the flag that each follows."""
    grouped: dict[str, list[str]] = {}
    flag = "command"
    for word in words:
        flag = word.partition("=")[0] if re.match(r"--?[a-z]", word) else flag
        grouped.setdefault(flag, []).append(word)
    return grouped


def _fail(status: int, message: str) -> int:
    """If every rank failed, the first reports. If only some did, the lowest of them reports and ends the job."""
    together = not ending.connected() or ending.failed_together()
    if together and not console.first_rank():
        # The launcher passes on rank 0's status. A second one would make it kill rank 0, perhaps before it has spoken.
        return 0
    print(f"lutt: error: {message}", file=sys.stderr, flush=True)
    if not together:
        ending.abort(status)
    return status
