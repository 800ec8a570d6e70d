"""Training of the dispatcher."""

from mistar.env.modelled import MODELLED
from mistar.kernels.randomness import new_stream
from mistar.models.evolved_rules import DISPATCHER, Arrays
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, TARDINESS
from mistar.problem.ranges import Samples, Seed
from mistar.problem.schedule import Schedule
from mistar.solvers.dispatcher import Dispatcher
from mistar.training.base import Decay, Rate
from mistar.training.evolution import Pairs, Perturbation, RuleModule, Trial

# Shops with due dates take turns at these.
_AIMS = (TARDINESS,) * 5 + (LATE_JOBS, FLOW_TIME)


class DispatchModule(RuleModule):
    """The control is the hand-written rule, with equal samples.

    Shops without due dates train the makespan. The others train the three other objectives.

    Parameters
    ----------
    learned
        Train the network too. Without it, this tunes the hand-written rule's constants.
    pairs
        Opposite pairs of perturbed rules that dispatch each instance.
    perturbation
        The deviation of the perturbations.
    validation_samples
        A validation schedule is the best of so many.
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

    kind = DISPATCHER
    modelled = MODELLED["DispatchModule"]

    def __init__(
        self,
        learned: bool = True,
        pairs: Pairs = 8,
        perturbation: Perturbation = 0.08,
        validation_samples: Samples = 5,
        warm_start: str | None = None,
        learning_rate: Rate = 0.03,
        final_learning_rate: Rate | None = None,
        average_decay: Decay = 0.9,
        seed: Seed | None = None,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.check_settings(DispatchModule)
        self.begin()

    def trial(self, instance: Instance, index: int) -> Trial:
        if instance.objective.name != MAKESPAN:
            instance = instance.aiming_at(_AIMS[self.random.integers(len(_AIMS))])
        dispatcher, stream = Dispatcher(instance), new_stream(0)
        return self.judged_by(
            instance.objective.name,
            lambda rule: dispatcher.build(rule, 0.0, stream)[0].cost,
            instance.num_operations,
        )

    def solve(self, instance: Instance, arrays: Arrays | None) -> Schedule:
        dispatcher, rule = Dispatcher(instance), self.kind.rule(instance.objective.name, arrays)
        return dispatcher.schedule(dispatcher.best(rule, self.hparams["validation_samples"], 0)[1])
