"""Running one command line: every failure becomes one message and an exit status."""

from __future__ import annotations

import contextlib
import re
import signal
import socket
import sys
import traceback

import click

from lutt import limits
from lutt.cli import console
from lutt.cli.commands import lutt
from lutt.errors import InputError, LuttError
from lutt.io.files import REMEDIES
from lutt.parallel import ending, launch, runtime, signals
from lutt.parallel.joining import job_team, require_same
from lutt.parallel.machine import TooLarge


def run(words: list[str], stop: signals.Stop) -> int:
    """The exit status of the command with these arguments. `stop` knows whether a signal has asked for the end."""
    if "--" in words:
        runtime.arguments[:], words = words[words.index("--") + 1 :], words[: words.index("--")]
    console.open_streams()
    try:
        with stop.as_interrupt():
            _run(words or ["--help"])
        return 0
    except click.ClickException as error:
        hint = " PETSc's options go after --." if any(re.match(r"-[a-z]+_", word) for word in words) else ""
        return _fail(2, error.format_message() + hint)
    except TooLarge as error:
        return _fail(2, "".join([str(error), *(f" Note that {limit}." for limit in limits.limits())]))
    except InputError as error:
        return _fail(2, str(error))
    except LuttError as error:
        return _fail(1, str(error))
    except MemoryError:
        return _fail(1, _out_of_memory())
    except KeyboardInterrupt:
        return _fail(stop.status, signals.STOPPED)
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except Exception as error:
        return _fail(1, _cause_of(error))
    finally:
        console.flush_or_drop()


def _cause_of(error: Exception) -> str:
    """The message for an exception that lutt did not raise on purpose. Call it while that is being handled."""
    if isinstance(error, OSError) and error.filename == console.STANDARD_OUTPUT:
        remedy = REMEDIES.get(error.errno or 0, "Send it to a file or a pipe.")
        return f"cannot write to standard output: {error.strerror}. What was printed is incomplete. {remedy}"
    if isinstance(error, OSError) and error.errno in REMEDIES:
        where = f" ({error.filename})" if error.filename else ""
        return f"the system refused to read or write: {error.strerror}{where}. {REMEDIES[error.errno]}"
    if limits.nearly_reached():
        # Libraries report a failed allocation in many ways, such as an ImportError or a thread that does not start.
        return f"{_out_of_memory()} The failure was: {type(error).__name__}: {error}"
    return f"this is a fault in lutt. Please report it.\n{traceback.format_exc()}"


def _out_of_memory() -> str:
    if limits.limits():
        return (
            f"out of memory: {' and '.join(map(str, limits.limits()))}. Raise that limit, or make the problem smaller."
        )
    return "out of memory. Lower --confined or --nk, use --solver iterative, or state the limit with --memory."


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
    together = not ending.connected() or ending.failed_together(in_a_hurry=status > 128)
    if together and not console.first_rank():
        # The launcher passes on rank 0's status. A second one would make it kill rank 0, perhaps before it has spoken.
        return 0
    if not together and status < 128:
        message += _only_here(status)
    with contextlib.suppress(OSError):  # standard error may be on the full disk too, and the status must still tell
        if sys.stderr is not None:
            print(f"lutt: error: {message}", file=sys.stderr, flush=True)
    if not together:
        ending.abort(status)
    return status


def _only_here(status: int) -> str:
    """Where an error arose that other ranks did not meet. A file may well exist on the node where the user looks."""
    rank = launch.current().rank
    place = f" This happened in rank {rank}, on the node {socket.gethostname()}, and not in every rank."
    if status == 2 and rank > 0:
        return f"{place} Every node needs the input files under the same paths, as on a shared file system."
    return place
