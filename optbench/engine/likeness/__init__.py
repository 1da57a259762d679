"""Holds a run of a user's method against a run of the method that it is meant to be."""
