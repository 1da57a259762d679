"""`problem=cutest`: the CUTEst collection, as S2MPJ translates it and optiprofiler ships it."""

from .family import cutest

__all__ = ["cutest"]
