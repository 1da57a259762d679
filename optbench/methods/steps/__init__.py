"""Step rules: numbers, formulas, schedules and line searches; and constant momenta."""
