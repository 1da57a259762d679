"""Hypotheses about the terms of a finite sum."""

from .theorem import Hypothesis

SMOOTH_TERMS = Hypothesis("each term is L_max-smooth", lambda run: run.L_max > 0)
CONVEX_TERMS = Hypothesis("each term is convex", lambda run: run.term_mu >= 0)
STRONGLY_CONVEX_TERMS = Hypothesis("each term is strongly convex", lambda run: run.term_mu > 0)
