"""When the search stalls on a small shop, CP-SAT tries to beat its best or to prove it optimal."""

from collections.abc import Callable

from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget

_LEAST_SECONDS = 0.8  # loading OR-Tools takes about half of that
_STALL_SECONDS = 0.1


class Proof:
    def __init__(self, instance: Instance, budget: Budget, threads: int) -> None:
        self._budget = budget
        share = next(
            (share for size, share in thresholds.PROOF_SHARES if instance.num_operations <= size),
            0.0,
        )
        # Which thread gets there first cannot be repeated, so an iteration budget gets no proof.
        wanted = (
            budget.max_iterations is None
            and len(instance.option_machines) <= thresholds.PROOF_OPTIONS
        )
        self._share = wanted * min(share, 1.0 if threads > 1 else 0.5)

    def is_due(self, given_up: bool) -> bool:
        budget = self._budget
        if not self._share or budget.seconds - budget.elapsed < _LEAST_SECONDS:
            return False
        found_at = budget.trace[-1][0] if budget.trace else 0.0
        return given_up or budget.elapsed - found_at > max(_STALL_SECONDS, found_at / 2)

    def claim(self) -> float:
        """The seconds for the one attempt that a search makes."""
        share, self._share = self._share, 0.0
        return share * (self._budget.seconds - self._budget.elapsed)

    def attempt(
        self, best: Schedule, seconds: float, seed: int, should_stop: Callable[[], bool]
    ) -> Schedule:
        """Raise the budget's bound as far as it gets, and return the best schedule known."""
        from mistar.solvers.baselines.cpsat import optimise

        try:
            return (
                optimise(best.instance, best, self._budget, 1, seed, seconds, should_stop) or best
            )
        except InputError:  # too large to model, which is no reason to fail the search
            return best
