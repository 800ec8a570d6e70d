"""What a user of Lightning expects."""

import json
import shlex
import shutil

import pytest
import torch
from lightning.pytorch.callbacks import LearningRateMonitor
from tensorboard.plugins.hparams import metadata
from torch.utils.data import DataLoader

import mistar
from mistar.models.weight_files import load_weights
from mistar.training.base import SchedulingModule
from mistar.training.callbacks import BestWeights, LastCheckpoint
from mistar.training.command import main
from mistar.training.data import GeneratedShops
from mistar.training.improvement import ImprovementModule
from tests.support import ROOT
from tests.training.runs import (
    arguments,
    events,
    files_in,
    only,
    plain_trainer,
    refusal,
    scalars,
    small_module,
    weights,
)


def small_data():
    return GeneratedShops(["sd2_4x3"], batch_size=2, validation_size=3)


@pytest.mark.parametrize("config", ["sd2_10x5", "hgnn_sd1", "search_rule", "dispatch", "guide"])
def test_a_checkpoint_alone_gives_its_module_back(tmp_path, config, capsys):
    main(arguments(tmp_path, config))
    module = SchedulingModule.load_from_checkpoint(last := only(tmp_path, "last.ckpt"))
    torch.testing.assert_close(module.state_dict(), weights(tmp_path), rtol=0, atol=0)
    assert type(module).load_from_checkpoint(last).hparams == module.hparams
    [(_, gap)] = scalars(tmp_path, "validation/gap")
    capsys.readouterr()
    main(["validate", "--ckpt_path", str(only(tmp_path, "best.safetensors"))])
    assert f" {gap} " in capsys.readouterr().out


def test_loading_keeps_the_settings_that_are_not_overridden(finished):
    for last in (only(finished, "last.ckpt"), ROOT / "tests/stored/version_1/last.ckpt"):
        module = ImprovementModule.load_from_checkpoint(
            last, map_location="cpu", policy={"sharpening": 2}, ppo={"rounds": 7}, parallel=3
        )
        assert (module.ppo.rounds, module.ppo.discount, module.hparams["parallel"]) == (7, 0.97, 3)
        assert module.network.settings.scorer and module.network.settings.sharpening == 2


def test_a_plain_trainer_fits_tests_predicts_and_gets_the_best_weights(tmp_path):
    best, module = BestWeights(), small_module()
    trainer = plain_trainer(tmp_path, callbacks=[best], max_epochs=3)
    trainer.fit(module, small_data())
    assert best.path == only(tmp_path, "best.safetensors")
    assert best.path.parent.parent.name == "version_0"
    restored = ImprovementModule.load_from_checkpoint(best.path.with_suffix(".ckpt"))
    [figures] = trainer.validate(restored, small_data(), verbose=False)
    assert figures["validation/makespan"] == pytest.approx(best.figures["makespan"], abs=1e-3)
    [tested] = trainer.test(restored, small_data(), verbose=False)
    [schedules] = trainer.predict(restored, small_data())
    assert tested["test/makespan"] == pytest.approx(sum(each.makespan for each in schedules) / 3)
    assert tested["test/control_makespan"] != figures["validation/control_makespan"]


@pytest.mark.filterwarnings("ignore:.*multiple `ModelCheckpoint`")
def test_best_means_the_best_and_each_trainer_keeps_its_own(tmp_path):
    best = BestWeights()
    for seed in (1, 2):
        trainer = plain_trainer(tmp_path, callbacks=[best, LastCheckpoint()])
        trainer.fit(module := small_module(seed=seed), small_data())
    trainer.fit_loop.max_epochs = 4
    trainer.fit(module, small_data())
    assert trainer.current_epoch == 4
    trainer.test(module, small_data(), ckpt_path="best", verbose=False)
    assert trainer.ckpt_path == str(best.path.with_suffix(".ckpt"))
    paths = sorted(tmp_path.rglob("best.safetensors"))
    assert [ImprovementModule.load_from_checkpoint(each).hparams["seed"] for each in paths] == [
        1,
        2,
    ]


def test_a_study_of_seeds_resumes_and_repeats_the_right_run(tmp_path):
    def seeds_and_epochs():
        found = [
            load_weights(each, "policy").provenance for each in sorted(tmp_path.rglob("last.ckpt"))
        ]
        return [(each["seed"], each["epochs"]) for each in found]

    for seed, epochs in ((1, 1), (2, 1), (1, 2)):
        main(
            [
                *arguments(tmp_path, "sd2_10x5", epochs=epochs),
                f"--model.seed={seed}",
                "--ckpt_path=last",
            ]
        )
    assert seeds_and_epochs() == [(1, 2), (2, 1)]
    again = ["fit", f"--config={tmp_path}/sd2_10x5/version_1/config.yaml"]
    main([*again, "--seed_everything=3"])
    main([*again, "--ckpt_path=last", "--trainer.max_epochs=3"])
    assert seeds_and_epochs() == [(1, 2), (2, 3), (3, 1)]


def test_any_loader_trains_and_each_batch_has_draws_of_its_own(tmp_path):
    class Noting(ImprovementModule):
        def train_on(self, instances):
            seeds.append(self.epoch_seed)
            return super().train_on(instances)

    seeds, shops = [], [mistar.generate("sd2", 4, 3, seed) for seed in range(5)]
    module = Noting(init="dispatch", episode_steps=2, validation_steps=2, validation_samples=1)
    plain_trainer(tmp_path).fit(module, DataLoader(shops, 2, shuffle=True), DataLoader(shops))
    assert len(set(seeds)) == 6


def test_predict_writes_a_checked_schedule_per_shop(tmp_path, capsys):
    for index in range(2):
        mistar.write(mistar.generate("sd2", 4, 3, index), tmp_path / f"shop{index}.fjs")
    main(
        ["predict", "--ckpt_path=default", "--shops", str(tmp_path), f"--out={tmp_path / 'plans'}"]
    )
    for index, line in enumerate(capsys.readouterr().out.splitlines()):
        shop, plan = (
            mistar.read(tmp_path / f"shop{index}.fjs"),
            tmp_path / f"plans/shop{index}.json",
        )
        assert mistar.check(shop, mistar.read_schedule(plan, shop)) == []
        assert f"makespan {json.loads(plan.read_text())['makespan']}," in line
    assert index == 1


def test_an_own_logger_gets_the_whole_run_and_keeps_it_on_resuming(tmp_path):
    logger = {"class_path": "CSVLogger", "init_args": {"save_dir": str(tmp_path / "logs")}}
    saver = {"class_path": "ModelCheckpoint", "init_args": {"monitor": "validation/makespan"}}
    more = [f"--trainer.logger={json.dumps(logger)}", f"--trainer.callbacks+={json.dumps(saver)}"]
    more += ["--trainer.callbacks+=TQDMProgressBar"]
    main([*arguments(tmp_path / "unused", "sd2_10x5"), *more])
    main(
        [
            *arguments(tmp_path / "unused", "sd2_10x5", epochs=3),
            *more,
            f"--ckpt_path={only(tmp_path, 'last.ckpt')}",
        ]
    )
    run = tmp_path / "logs" / "lightning_logs" / "version_0"
    assert all(path.is_relative_to(run) for path in files_in(tmp_path))
    names = {path.name for path in files_in(run)}
    assert {"metrics.csv", "metrics_1.csv", "gantt.png", "best.safetensors", "config.yaml"} <= names
    assert any(name.startswith("epoch=") for name in names)


def test_the_monitor_logs_the_rate_that_is_used(tmp_path):
    main([*arguments(tmp_path, "sd2_10x5", epochs=4), "--trainer.callbacks+=LearningRateMonitor"])
    expected = [pytest.approx(5e-3 + (2e-4 - 5e-3) * epoch / 4) for epoch in range(4)]
    for tag in ("lr-Adam", "train/learning_rate"):
        assert [rate for _, rate in scalars(tmp_path, tag)] == expected


def test_an_own_scheduler_is_stepped_and_resumed_as_it_was(tmp_path, capsys):
    more = ["--lr_scheduler=ExponentialLR", "--lr_scheduler.gamma=0.5"]
    main([*arguments(tmp_path, "sd2_10x5"), *more])
    main([*arguments(tmp_path, "sd2_10x5", epochs=4), *more, "--ckpt_path=last"])
    changed = [*arguments(tmp_path, "sd2_10x5", epochs=6), *more, "--lr_scheduler.gamma=0.9"]
    assert "gamma 0.5, not 0.9" in refusal([*changed, "--ckpt_path=last"], capsys)
    rates = [rate for _, rate in scalars(tmp_path, "train/learning_rate")]
    assert rates == pytest.approx([5e-3 / 2**epoch for epoch in range(4)])


def test_a_subclass_may_configure_its_own_optimiser(tmp_path):
    class Stepped(ImprovementModule):
        def configure_optimizers(self):
            optimizer = torch.optim.SGD(self.network.parameters(), 0.1)
            halving = torch.optim.lr_scheduler.ExponentialLR(optimizer, 0.5)
            return [optimizer], [{"scheduler": halving, "interval": "step"}]

    trainer = plain_trainer(tmp_path, callbacks=[LearningRateMonitor()], limit_val_batches=0)
    trainer.fit(Stepped(init="greedy", episode_steps=2), small_data())
    assert trainer.optimizers[0].param_groups[0]["lr"] == 0.1 / 2**trainer.global_step == 0.1 / 64


def test_null_clears_one_nested_setting(tmp_path):
    main([*arguments(tmp_path, "sd2_10x5", epochs=1), "--model.ppo.minibatch_size", "null"])
    ppo = ImprovementModule.load_from_checkpoint(only(tmp_path, "last.ckpt")).ppo
    assert (ppo.minibatch_size, ppo.discount) == (None, 0.97)


def test_a_fast_dev_run_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main([*arguments(tmp_path, "sd2_10x5"), "--trainer.fast_dev_run=true"])
    assert "validation makespan" in capsys.readouterr().out
    plain_trainer(tmp_path, fast_dev_run=True, callbacks=[BestWeights()]).fit(
        small_module(), small_data()
    )
    assert not list(tmp_path.iterdir())


def test_the_profiler_sees_the_parts_of_a_step(tmp_path):
    trainer = plain_trainer(tmp_path, profiler="simple")
    trainer.fit(small_module(), small_data())
    parts = ("starts", "observe", "policy", "move", "update", "solve", "control")
    assert {f"[ImprovementModule]{each}" for each in parts} <= set(
        trainer.profiler.recorded_durations
    )


@pytest.mark.parametrize("way", ["wrapped", "by its key"])
@pytest.mark.slow
def test_a_compiled_network_learns_the_same_and_saves_plain_names(tmp_path, way):
    """The eager back end traces like the others, and needs no C++ compiler."""
    usual, compiled = (
        small_module(),
        small_module(compile="eager" if way == "by its key" else False),
    )
    if way == "wrapped":
        compiled.network = torch.compile(compiled.network, backend="eager", dynamic=True)
    torch.compiler.reset()
    torch._dynamo.utils.counters.clear()
    for module in (usual, compiled):
        trainer = plain_trainer(tmp_path, max_epochs=1, limit_val_batches=0)
        trainer.fit(module, small_data())
    assert torch._dynamo.utils.counters["stats"]["unique_graphs"] > 0
    restored = ImprovementModule.load_from_checkpoint(trainer.checkpoint_callback.best_model_path)
    torch.testing.assert_close(restored.state_dict(), usual.state_dict(), rtol=0, atol=2e-3)


def test_tensorboard_has_the_settings_the_config_and_a_joint_chart(finished):
    log = events(finished)
    stored = log.PluginTagToContent("hparams")
    start = metadata.parse_session_start_info_plugin_data(stored[metadata.SESSION_START_INFO_TAG])
    assert start.hparams["model.ppo.discount"].number_value == 0.97
    experiment = metadata.parse_experiment_plugin_data(stored[metadata.EXPERIMENT_TAG])
    assert "validation/best_makespan" in [each.name.tag for each in experiment.metric_infos]
    best = load_weights(only(finished, "best.safetensors"), "policy").provenance["validation"]
    assert scalars(finished, "validation/best_makespan")[-1][1] == pytest.approx(best["makespan"])
    [text], [layout] = log.Tensors("config/text_summary"), log.Tensors("custom_scalars__config__")
    assert b"max_epochs: 2" in text.tensor_proto.string_val[0]
    assert b"validation/control_makespan" in layout.tensor_proto.string_val[0]


def test_a_pipe_gets_the_folder_each_epoch_and_a_command_that_works(tmp_path, capsys):
    main([*arguments(tmp_path / "my runs", "sd2_10x5", epochs=4), "--data.kinds=[sd2_3x3]"])
    first, *lines, last = capsys.readouterr().out.splitlines()
    assert first.endswith(str(only(tmp_path, "config.yaml").parent))
    assert any(line.startswith("epoch 3/4") and line.endswith("left") for line in lines)
    assert last.startswith("python train.py test")
    main([*shlex.split(last)[2:], "--iterations=2"])
    assert "| generated:sd2_3x3 | uniform" in capsys.readouterr().out


def test_a_copied_run_leaves_the_original_and_notes_new_settings(finished, tmp_path, capsys):
    before = files_in(finished)
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    main([*arguments(tmp_path, "sd2_10x5", epochs=3), "--ckpt_path=last", "--model.parallel=7"])
    assert "model.parallel 50, not 7" in capsys.readouterr().err
    assert files_in(finished) == before
