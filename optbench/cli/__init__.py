"""The command line: a file for each command, and the stock Hydra application."""

from .entry import main

__all__ = ["main"]
