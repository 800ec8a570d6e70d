"""How `train.py` ends: with one line and one exit status, however many processes it has."""

import logging
import os
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lightning.pytorch.utilities.exceptions import MisconfigurationException
from torch.multiprocessing import ProcessExitedException, ProcessRaisedException

from mistar.problem.errors import InputError, NoScheduleError
from mistar.training.signals import Stopped

_LAUNCHER = "MISTAR_LAUNCHER"  # the process id of the first rank, for those that it starts
_WAIT_FOR_LAUNCHER = 20  # seconds


def is_launched() -> bool:
    """Whether the first rank started this one. Lightning kills them all if such a one fails."""
    is_later = os.environ.get("LOCAL_RANK", "0") != "0"
    return is_later and os.environ.get(f"{_LAUNCHER}_{os.getppid()}") is not None


@contextmanager
def ending_together() -> Iterator[None]:
    """Leave it to the first rank to report what all ranks met, and to give the exit status."""
    launched, parent, mark = is_launched(), os.getppid(), f"{_LAUNCHER}_{os.getpid()}"
    os.environ[mark] = "1"
    try:
        yield
    except Stopped:
        if not launched:
            raise
    except InputError:
        deadline = time.monotonic() + _WAIT_FOR_LAUNCHER * launched
        while time.monotonic() < deadline:
            if os.getppid() != parent:
                sys.exit(2)
            time.sleep(0.05)
        raise
    finally:
        del os.environ[mark]


@contextmanager
def as_input_errors() -> Iterator[None]:
    """What Lightning, the disk and the other ranks raise."""
    usual_hook = threading.excepthook

    def hook(failure: Any) -> None:
        # TensorBoard's writer raises it again in the main thread.
        if not isinstance(failure.exc_value, OSError):
            usual_hook(failure)

    threading.excepthook = hook
    try:
        yield
    except MisconfigurationException as error:
        raise InputError(" ".join(str(error).split())) from None
    except OSError as error:
        raise InputError(f"{error.filename or 'the run'}: {error.strerror or error}") from None
    except ProcessExitedException as error:
        sys.exit(128 - error.exit_code if error.exit_code < 0 else error.exit_code)
    except ProcessRaisedException as error:
        if found := re.search(r"\.InputError: (.*)\s*$", str(error)):
            raise InputError(found[1]) from None
        raise
    except RuntimeError as error:
        if str(error).startswith("Early stopping conditioned on"):
            raise InputError(str(error)) from None
        if re.search("Connection (closed|reset) by peer", str(error)):
            raise NoScheduleError("another rank has ended; resume from last.ckpt") from None
        raise
    finally:
        threading.excepthook = usual_hook


@contextmanager
def without_greetings() -> Iterator[None]:
    """Lightning greets before it has checked anything, and bad input is to get one line."""
    logging.disable(logging.INFO)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
