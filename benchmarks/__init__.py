"""Measurements of optbench. docs/benchmarks.md has the commands and the figures."""
