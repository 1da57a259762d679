"""The ways in which a method ends a run."""


class Unsuitable(Exception):
    """The method, the step and the problem do not go together; the run is skipped."""


class Stalled(Exception):
    """A method cannot take another step."""


class AtRest(Stalled):
    """A method cannot move because all that is left of its progress is rounding."""


class Diverged(Exception):
    """The iterates or the objective have left every bounded region."""
