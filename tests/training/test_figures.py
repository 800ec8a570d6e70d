"""No figure is quietly wrong."""

import dataclasses

import numpy as np
import pytest
import torch
from lightning import seed_everything
from torch.utils.data import DataLoader

import mistar
from mistar.env.construction import ConstructionEnv
from mistar.env.improvement import ImprovementEnv
from mistar.models.weight_files import load_weights, save_weights
from mistar.problem.flow_extras import FLOW_EXTRAS
from mistar.problem.generators import EXTRAS
from mistar.problem.staff_extras import STAFF_EXTRAS
from mistar.training.command import main
from mistar.training.dispatch import DispatchModule
from mistar.training.improvement import ImprovementModule
from tests.training.runs import (
    arguments,
    events,
    only,
    plain_trainer,
    refusal,
    scalars,
    small_module,
    weights,
)

TAKEN = {
    "sd2_10x5": set(),
    "daniel_sd1": set(),
    "search_rule": {"releases", "setups", "downtime"},
    "guide": set(EXTRAS) - {"shifts", "downtime", *STAFF_EXTRAS, *FLOW_EXTRAS},
    "dispatch": set(EXTRAS),
}


@pytest.mark.parametrize("config", TAKEN)
def test_a_module_takes_what_it_models_and_refuses_the_rest(tmp_path, capsys, config):
    """What it takes passes the checker, which validation runs."""
    for extra in sorted(set(EXTRAS) - TAKEN[config]):
        for key in ("kinds", "validation_kinds"):
            line = [*arguments(tmp_path, config), f"--data.{key}=[sd2_6x3,sd2_10x5+{extra}]"]
            message = refusal(line, capsys)
            assert f"sd2_10x5+{extra}" in message and "DispatchModule" in message
    assert not list(tmp_path.iterdir())
    kinds = [f"sd2_6x4+{extra}" for extra in sorted(TAKEN[config])] or ["sd2_6x4"]
    sizes = [f"--data.{key}={len(kinds)}" for key in ("batch_size", "validation_size")]
    main([*arguments(tmp_path, config, epochs=1), f"--data.kinds={kinds}", *sizes])
    assert len(scalars(tmp_path, "validation/gap")) == 1


@pytest.mark.parametrize("extra", EXTRAS)
def test_environments_and_own_loaders_refuse_it_too(tmp_path, extra):
    shop = mistar.generate("sd2", 8, 4, extras=[extra])
    start = mistar.solve(shop, "greedy", samples=1).schedule
    for attempt in (
        lambda: ImprovementEnv([start], None),
        lambda: ConstructionEnv([shop], 1, torch.device("cpu")),
        lambda: plain_trainer(tmp_path).validate(small_module(), DataLoader([shop])),
    ):
        with pytest.raises(mistar.InputError, match="DispatchModule"):
            attempt()


def test_an_infeasible_schedule_stops_validation(tmp_path):
    class Hasty(ImprovementModule):
        def validate_on(self, instances, *, control):
            rows = mistar.solve(instances[0], "spt").schedule.operations
            return [[row._replace(start=0, end=row.end - row.start) for row in rows]]

    with pytest.raises(mistar.NoScheduleError, match="infeasible"):
        plain_trainer(tmp_path).validate(Hasty(), DataLoader([mistar.generate("sd2", 4, 3)]))


def test_tardiness_is_logged_under_its_name_beside_the_released_tags(tmp_path, capsys):
    main([*arguments(tmp_path, "dispatch"), "--data.kinds=[sd2_12x4+due]"])
    assert "makespan" not in capsys.readouterr().out
    assert scalars(tmp_path, "validation/cost_percent") == scalars(tmp_path, "validation/makespan")
    assert "validation/control_tardiness" in events(tmp_path).Tags()["scalars"]
    module = DispatchModule.load_from_checkpoint(only(tmp_path, "last.ckpt"))
    shops = [mistar.generate("sd2", 12, 4, seed, ["due"]) for seed in range(2)]
    trainer = plain_trainer(tmp_path, logger=False)
    [schedules] = trainer.predict(module, DataLoader(shops, 2))
    [figures] = trainer.validate(module, DataLoader(shops, 2), verbose=False)
    assert figures["validation/tardiness"] == sum(each.cost for each in schedules) / 2 > 0


def test_seed_everything_is_the_seed(tmp_path):
    for name, flag in (
        ("a", "seed_everything=1"),
        ("b", "seed_everything=2"),
        ("c", "model.seed=2"),
    ):
        main([*arguments(tmp_path / name, "sd2_10x5", epochs=1), f"--{flag}"])
    first, second, third = (weights(tmp_path / name) for name in "abc")
    assert not torch.equal(first["network.scorer.0.weight"], second["network.scorer.0.weight"])
    torch.testing.assert_close(second, third, rtol=0, atol=0)
    assert "seed: 2" in only(tmp_path / "b", "config.yaml").read_text()
    seed_everything(5)
    assert small_module().hparams["seed"] == 5


@pytest.mark.parametrize("stage", ["validate", "test"])
@pytest.mark.parametrize("batch_size", [None, 1, 2, 5])
def test_every_batch_of_every_call_is_evaluated(tmp_path, stage, batch_size):
    """A shop of one operation has one makespan, whoever solves it."""
    trainer, module = plain_trainer(tmp_path, logger=False), small_module()
    tag = "validation" if stage == "validate" else "test"
    for durations in ([3, 5, 10], [100, 200.5]):
        loader = DataLoader([mistar.Instance([[{1: each}]]) for each in durations], batch_size)
        [figures] = getattr(trainer, stage)(module, loader, verbose=False)
        mean = sum(durations) / len(durations)
        assert figures[f"{tag}/makespan"] == figures[f"{tag}/control_makespan"] == mean


def test_several_loaders_are_reported_apart_and_together(tmp_path):
    loaders = [
        DataLoader([mistar.Instance([[{1: each}]]) for each in some]) for some in ([2, 4], [9])
    ]
    figures = plain_trainer(tmp_path).validate(small_module(), loaders, verbose=False)
    merged = {name: value for each in figures for name, value in each.items()}
    names = ["makespan", "makespan/dataloader_idx_0", "makespan/dataloader_idx_1"]
    assert [merged[f"validation/{name}"] for name in names] == [5, 3, 9]


def test_the_last_epoch_is_validated_and_can_be_the_best(tmp_path):
    for name, flag in (("epochs", "max_epochs=3"), ("steps", "max_steps=5")):
        line = arguments(tmp_path / name, "sd2_10x5", epochs=9)
        main([*line, f"--trainer.{flag}"])
        assert [step for step, _ in scalars(tmp_path / name, "validation/makespan")] == [1, 2]


class Poisoned(ImprovementModule):
    def descend(self, loss, max_gradient_norm=None):
        super().descend(loss * (torch.nan if self.current_epoch == 2 else 1))


def test_weights_that_are_not_finite_are_never_saved(tmp_path, capsys):
    model = f"--model={__name__}.Poisoned"
    line = [*arguments(tmp_path, "sd2_10x5", epochs=4), model]
    assert "diverged in epoch 3" in refusal(line, capsys)
    assert all(each.isfinite().all() for each in weights(tmp_path).values())
    assert load_weights(only(tmp_path, "best.safetensors"), "policy").provenance["epochs"] == 2


@pytest.mark.parametrize(
    ("source", "network", "method"),
    [
        ("default", "policy", "mistar"),
        ("daniel_sd2", "daniel", "daniel"),
        ("hgnn_sd2", "hgnn", "hgnn"),
        ("dispatch", "dispatch", "dispatch"),
        ("search_rule", "search_rule", "auto"),
        ("guide", "guide", "auto"),
    ],
)
def test_weights_that_are_not_finite_are_refused(tmp_path, source, network, method):
    stored = load_weights(source, network)
    next(iter(stored.arrays.values())).flat[0] = float("inf")
    save_weights(stored, path := tmp_path / "broken.safetensors")
    with pytest.raises(mistar.InputError, match="not finite"):
        mistar.solve(mistar.generate("sd2", 9, 5), method, checkpoint=path, iterations=2)


@pytest.mark.parametrize(("source", "method"), [("default", "mistar"), ("daniel_sd2", "daniel")])
def test_finite_weights_with_scores_that_are_not_are_refused(tmp_path, source, method):
    stored = load_weights(source, "policy" if method == "mistar" else method)
    huge = {name: np.full_like(each, 1e30) for name, each in stored.arrays.items()}
    save_weights(dataclasses.replace(stored, arrays=huge), path := tmp_path / "huge.safetensors")
    with pytest.raises(mistar.InputError, match="not finite"):
        mistar.solve(mistar.generate("sd2", 9, 5), method, checkpoint=path, iterations=2)
