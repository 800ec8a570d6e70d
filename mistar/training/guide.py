"""Training of the guide of the sweeps."""

from collections.abc import Callable

from mistar.env.modelled import MODELLED
from mistar.kernels.shop import Solution
from mistar.models.evolved_rules import DISPATCHER, GUIDE, Arrays, Rule
from mistar.problem.instance import Instance
from mistar.problem.objective import Score
from mistar.problem.ranges import Count, Seed
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.dispatcher import Dispatcher
from mistar.solvers.search.sweeps import Sweeps
from mistar.training.base import Decay, Rate
from mistar.training.evolution import Pairs, Perturbation, RuleModule, Trial

_START_SAMPLES = 4


class GuideModule(RuleModule):
    """The control is the hand-written guide, with equal sweeps from the same hand-written start.

    Shops without due dates train the makespan, and the others the tardiness.

    Parameters
    ----------
    learned
        Train the network too. Without it, this tunes the hand-written guide's constants.
    pairs
        Opposite pairs of perturbed guides that search each instance.
    perturbation
        The deviation of the perturbations.
    sweeps
        The length of a search in training.
    validation_sweeps
        The same in validation.
    warm_start
        Weights to begin with.
    learning_rate
        Adam's step size.
    final_learning_rate
        Where the step size ends after a linear decay. Default: no decay.
    average_decay
        Per epoch, for the running average of the weights that is validated and saved.
    seed
        The seed of the weights, the instances and the draws. Default: `seed_everything`'s, or 0.
    """

    kind = GUIDE
    modelled = MODELLED["GuideModule"]

    def __init__(
        self,
        learned: bool = True,
        pairs: Pairs = 4,
        perturbation: Perturbation = 0.15,
        sweeps: Count = 1000,
        validation_sweeps: Count = 4000,
        warm_start: str | None = None,
        learning_rate: Rate = 0.03,
        final_learning_rate: Rate | None = None,
        average_decay: Decay = 0.9,
        seed: Seed | None = None,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.check_settings(GuideModule)
        self.begin()

    def trial(self, instance: Instance, index: int) -> Trial:
        iterations = self.hparams["sweeps"] * instance.num_operations
        search = _searcher(instance, iterations, self.current_epoch)
        aim = instance.objective.name
        return self.judged_by(
            aim, lambda arrays: search(self.kind.rule(aim, arrays))[0].cost, iterations
        )

    def solve(self, instance: Instance, arrays: Arrays | None) -> Schedule:
        rule = self.kind.rule(instance.objective.name, arrays)
        iterations = self.hparams["validation_sweeps"] * instance.num_operations
        return Dispatcher(instance).schedule(_searcher(instance, iterations, 0)(rule)[1])


def _searcher(
    instance: Instance, iterations: int, seed: int
) -> Callable[[Rule], tuple[Score, Solution]]:
    rule = DISPATCHER.rule(instance.objective.name)
    _, start = Dispatcher(instance).best(rule, _START_SAMPLES, 0)
    sweeps = Sweeps(instance, Budget(max_iterations=iterations), 1, seed)
    return lambda guide: sweeps.anneal(start, guide, 0, iterations)[:2]
