"""What one instance will do in the end, and whether a run did that. See docs/predictions.md."""
