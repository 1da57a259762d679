"""Theorems as data, the audit that holds runs against them, and the rate estimator."""
