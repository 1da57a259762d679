"""The vocabulary: problems, feasible sets, oracles, traces. Imports nothing else of ours."""
