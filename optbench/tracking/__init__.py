"""The shared view: mirrors a store to MLflow, and rebuilds one from it."""
