"""Training of the dispatcher."""

from typing import Annotated, Any

from mistar.env.modelled import MODELLED
from mistar.kernels.engine.plant_outlook import PlantOutlook
from mistar.kernels.randomness import new_stream
from mistar.models.evolved_rules import DISPATCHER, Arrays
from mistar.models.plant_weights import DispatchWeights, plant_shapes
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, OBJECTIVES, TARDINESS
from mistar.problem.ranges import Range, Samples, Seed
from mistar.problem.schedule import Schedule
from mistar.solvers.dispatcher import Dispatcher, rule_from
from mistar.training.base import Decay, Rate
from mistar.training.evolution import Pairs, Perturbation, RuleModule, Trial

# Shops with due dates take turns at these.
_AIMS = (TARDINESS,) * 5 + (LATE_JOBS, FLOW_TIME)
_PLANT_PARTS = {"machines": (slice(None), 1.5), "due": (slice(None), 2.0)}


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
    objective
        Train and validate this one alone.
    machines
        The names of one plant's machines. The weights then get terms for each of them and for the
        shifts.
    threads
        That share the trials of a batch. The result does not depend on them.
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
        objective: str | None = None,
        machines: list[str] | None = None,
        threads: Annotated[int, Range(1, 1024)] = 1,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.check_settings(DispatchModule)
        if objective not in (None, *OBJECTIVES):
            raise InputError(
                f"model.objective must be one of {', '.join(OBJECTIVES)}, not {objective!r}"
            )
        self._machines = list(map(str, machines or ()))
        if isinstance(machines, str) or len(set(self._machines)) < len(self._machines):
            raise InputError("model.machines must be a list of names, each given once")
        self.begin(plant_shapes(len(self._machines)) if machines else None)

    def require_fitting_start(self, source: str) -> None:
        if DispatchWeights.load(source).machines not in ([], self._machines):
            raise InputError(f"{source}: was learned for other machines than model.machines")

    def network_description(self) -> tuple[str, dict[str, Any]]:
        settings = {"objective": self.hparams["objective"], "machines": self._machines}
        return self.kind.name, {key: value for key, value in settings.items() if value}

    def _aimed(self, instance: Instance) -> Instance:
        with located(instance.name or "a shop"):
            return instance.aiming_at(self.hparams["objective"])

    def _held(self, arrays: Arrays) -> DispatchWeights:
        return DispatchWeights(arrays, self._machines)

    def trial(self, instance: Instance, index: int) -> Trial:
        if not self.hparams["objective"] and instance.objective.name != MAKESPAN:
            instance = instance.aiming_at(_AIMS[self.random.integers(len(_AIMS))])
        shop = self._aimed(instance)
        dispatcher, aim, size = Dispatcher(shop), shop.objective.name, shop.num_operations
        plant = PlantOutlook(shop, self._machines) if self._machines else None

        def cost_of(arrays: Arrays) -> int:
            rule = rule_from(shop, self._held(arrays), plant)
            return dispatcher.build(rule, 0.0, new_stream(0))[0].cost

        trial = self.judged_by(aim, cost_of, size)
        return trial._replace(parts=trial.parts | _PLANT_PARTS)

    def solve(self, instance: Instance, arrays: Arrays | None) -> Schedule:
        dispatcher = Dispatcher(shop := self._aimed(instance))
        rule = (
            rule_from(shop, self._held(arrays)) if arrays else self.kind.rule(shop.objective.name)
        )
        return dispatcher.schedule(dispatcher.best(rule, self.hparams["validation_samples"], 0)[1])
