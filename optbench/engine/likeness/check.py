"""The check `implements`: whether a run's iterates are those of the method it is meant to be."""

from contextlib import suppress

import numpy as np

from ...model.linalg import norm
from ...model.trace import Status, Trace
from ...support.errors import describe_error
from ...theory.audit import HOLDS, NO_BOUND, VIOLATED, Check
from ...theory.facts import Unknown, require_callable
from ..driver import Driven, TimeUp
from ..setup import Setup
from ..sketch import MAX_ITERATES
from .by_chance import compare_by_chance
from .difference import described
from .paths import Match, ReferencePath

# FISTA's first two steps are plain gradient steps, so fewer cannot tell one from the other.
ENOUGH = 3
ENOUGH_BEFORE_PARTING = 5  # the difference that rounding excuses must not be the first real step
SOLVED = 1e-6  # of the first residual: from there on a method may stop by a test of its own
ESCAPED = 1e3  # times the first residual


def implementation_check(setup: Setup, driven: Driven) -> Check:
    """Call it before the trace's status is corrected. Nothing here can fail a run."""
    assert setup.reference is not None
    name = setup.reference.method.name
    check = Check(
        theorem="implements",
        kind="guarantee",
        quantity="iterate",
        statement=f"x_k is {name}'s, up to rounding",
        hypotheses="",
        citation="",
        tight=False,
        applies=False,
        verdict=NO_BOUND,
        reason="",
        worst_ratio=np.nan,
        first_violation=None,
    )
    try:
        if setup.reference.method.draws:
            k, check["reason"] = compare_by_chance(setup.reference, driven, _compare)
        else:
            k, check["reason"] = _compare(setup.reference, driven)
    except Unknown as obstacle:
        check["reason"] = f"not judged: {obstacle}"
    except TimeUp:
        check["reason"] = "not judged: stop.seconds was reached before the comparison was over"
    except (Exception, SystemExit) as error:  # a user's f, at points that the run never met
        check["reason"] = f"not judged: {name} does not run here: {describe_error(error)}"
    else:
        check.update({"applies": True, "first_violation": k})
        check.update({"curve_k": np.empty(0, int), "curve_bound": np.empty(0)})
        check["verdict"] = HOLDS if k is None else VIOLATED
    return check


def _compare(reference: Setup, driven: Driven) -> tuple[int | None, str]:
    return _Comparison(reference, driven).decide()


class _Comparison:
    def __init__(self, reference: Setup, driven: Driven) -> None:
        assert driven.sketch is not None
        self._reference, self._driven, self._name = reference, driven, reference.method.name
        self._trace: Trace = driven.trace
        self._rows, self._residuals = driven.sketch.rows, self._trace.columns["residual"]
        uses_values = bool(self._trace.columns["n_value"][-1])
        self._path = ReferencePath(reference, driven.sketch, uses_values)

    def decide(self) -> tuple[int | None, str]:
        """The first k that differs, if any, and the reason. Raises Unknown."""
        trace, path, name = self._trace, self._path, self._name
        require_callable(self._reference.problem, trace)
        try:
            match = self._follow()
        except TimeUp:
            if not path.resolved:
                raise
            return None, self._agreement("the comparison reached stop.seconds")
        k = len(path.rows) - 1
        if match is Match.DIFFERENT:
            self._require_real(k)
            return k, self._difference(k)
        if match is Match.PARTED:
            return None, self._agreement(f"from k = {k} rounding or a tie decides the path")
        if match is Match.ENDED:
            end = f"{name} stops there: {path.failure}" if path.failure else f"{name} ends there"
            return None, self._agreement(end, complete=not path.failure)
        if len(self._rows) < len(trace):
            return None, self._agreement(f"only {MAX_ITERATES:,} iterates are kept")
        return None, self._agreement("", complete=self._ended_well())

    def _follow(self) -> Match:
        for row in self._rows:
            if (match := self._path.meet(row)) is not Match.SAME:
                return match
        return Match.SAME

    def _difference(self, k: int) -> str:
        apart, tolerance = self._path.progress.apart, self._path.progress.tolerance
        size = f"is {apart:.2g} from {self._name}'s, and rounding explains {tolerance:.0e}"
        found = f"x_{k} {size if apart < np.inf else 'is not finite'}"
        with suppress(Exception, TimeUp):  # the verdict stands without its explanation
            self._path.advance()
            if cause := described(k, self._reference, self._driven, self._path.rows):
                return f"{cause} ({found})"
        return f"at k = {k}: {found}"

    def _require_real(self, k: int) -> None:
        """Textbook formulas give 0/0 at the solution, which is no other method."""
        rows, progress = self._path.rows, self._path.progress
        if progress.apart == np.inf and k and norm(rows[k] - rows[k - 1]) <= progress.tolerance:
            raise Unknown(f"x_{k} is not finite, where {self._name} has come to rest")

    def _solved_at(self, k: int) -> bool:
        return bool(self._residuals[k] <= SOLVED * self._residuals[0])

    def _ended_well(self) -> bool:
        """Whether the run was the whole of the reference's. Raises Unknown if it gave up."""
        trace, last = self._trace, len(self._rows) - 1
        if trace.status not in (Status.FINISHED, Status.STALLED):
            return trace.status is Status.CONVERGED
        agreed = self._path.progress.agreed
        match = self._path.meet(self._rows[last])  # as if it stayed where it ended
        self._path.progress.agreed = agreed
        goes_on = match is Match.DIFFERENT or (match is Match.PARTED and not trace.at_rest)
        if goes_on and not self._solved_at(last):
            raise Unknown(f"it ends at k = {last}, and {self._name} goes on")
        return match is Match.ENDED and not self._path.failure

    def _agreement(self, limit: str, complete: bool = False) -> str:
        """`limit`: why later iterates were not compared. `complete`: the reference has no more."""
        trace, k = self._trace, self._path.progress.agreed
        last = len(trace) - 1
        if k < min(last, len(self._path.rows) - 2) or (k < last and not limit):
            limit, complete = "later, rounding is as large as the way travelled", False
        if not k:
            why = limit or "the run never left its start"
            raise Unknown(f"no step could be compared: {why}")
        same = f"the same iterates as {self._name} up to k = {k}"
        lost = trace.status is Status.DIVERGED or self._residuals[-1] > ESCAPED * self._residuals[0]
        both_diverge = self._path.failure and k >= last - 1
        if k < last and lost and not both_diverge:
            raise Unknown(f"{same}, but {limit}, and the run diverges")
        if trace.interrupted:
            raise Unknown(f"{same}, but then a call did not return")
        needed = ENOUGH_BEFORE_PARTING if k < last else ENOUGH
        if not (k >= needed or complete or self._solved_at(k)):
            raise Unknown(f"{same}, which is too few to tell" + (limit and f"; {limit}"))
        return same + (limit and f"; {limit}")
