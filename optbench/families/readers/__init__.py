"""Reads users' data files. Nothing here executes what a file holds."""
