"""A bound on the search for a change of variables. It counts work, so every machine agrees."""

from __future__ import annotations

ADVICE = 50_000
"""For a change that is only proposed: under a second."""
RATIONALIZING = 10_000_000
"""For all the changes of one run that asks for them: a few minutes. A one-loop triangle
with three masses and three legs off shell takes 7 million.
"""


class ExhaustedError(Exception):
    """The next step of the search would cost more than is left."""


class Budget:
    """The unit is about the work of factorizing one term of a small polynomial."""

    def __init__(self, left: int) -> None:
        self.left = left

    def spend(self, work: int) -> None:
        """Pay for a step before it is taken."""
        if work > self.left:
            raise ExhaustedError
        self.left -= work
