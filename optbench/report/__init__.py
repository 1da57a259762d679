"""Tables, figures and the dashboard. Reads a store; never runs a method."""
