"""The progress line of a long job."""

import sys

from tqdm import tqdm


def progress_bar(total: int, label: str, show: bool, delay: float = 0) -> tqdm:
    """It appears only after `delay` seconds."""
    pause = 0.1 if sys.stderr.isatty() else 10  # in a log file, a line now and then is enough
    return tqdm(
        total=total, desc=label[:40], unit="run", disable=not show, mininterval=pause, delay=delay
    )
