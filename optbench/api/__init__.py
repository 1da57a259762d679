"""The library's front door. `optbench` re-exports what is public."""
