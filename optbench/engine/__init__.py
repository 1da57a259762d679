"""Runs one method on one problem: measures, stops, diagnoses and audits it."""
