"""Exit statuses, and the one line that explains each."""

import os
import signal
import sys
import warnings
from collections.abc import Callable

from ..support.errors import InputError
from ..support.helper import collect_rarely


def guarded(command: Callable[[], int]) -> int:
    """Turns the errors that a user can mend into a line and an exit status."""
    collect_rarely()
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch system asks to stop
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = command()
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return _fail("interrupted; what finished is kept, and the same command goes on", 130)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        return _fail(f"error: {error}", 2 if isinstance(error, InputError) else 1)


def _fail(message: str, status: int) -> int:
    from ..tracking.credentials import redacted

    print(redacted(message), file=sys.stderr)
    return status
