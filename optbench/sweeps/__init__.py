"""Plans a grid, executes its runs and resumes it."""
