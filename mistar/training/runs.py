"""Which folder a training run writes to, and which checkpoint it continues from."""

import hashlib
import json
import os
import re
import subprocess
from itertools import count
from pathlib import Path
from typing import Any

from lightning import Callback, Trainer

from mistar.io.atomic import make_folder, write_bytes
from mistar.problem.errors import InputError
from mistar.training.checkpoints import CheckpointFiles, description_in

_JOB_FILE = "slurm_job"


class ConfigFile(Callback):
    """Written once training really begins, so that a resume that fails leaves the old one."""

    def __init__(self, folder: Path, text: str) -> None:
        self._folder, self._text = folder, text

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        if trainer.is_global_zero:
            write_bytes(self._folder / "config.yaml", self._text.encode())


def find_run(
    parent: Path,
    resumed: Path | None,
    settings: dict[str, Any],
    *,
    claim: bool,
    version: str | None = None,
) -> tuple[Path, Path | None]:
    """The run's folder and checkpoint. Without `claim`, nothing is created.

    `version` names the folder in `parent`. Else it is that of the resumed run, or a new one.
    """
    job, home = _slurm_job(settings), run_of(resumed) if version is None else parent / version
    known = [home] if home else _newest_first(parent)
    for folder in known if job else ():
        saved = sorted(folder.glob("hpc_ckpt_*.ckpt"), key=_version)[-1:]
        requeued = saved or os.environ.get("SLURM_RESTART_COUNT", "0") != "0"
        if requeued and (folder / _JOB_FILE).is_file() and (folder / _JOB_FILE).read_text() == job:
            # Lightning's own file is from the middle of an epoch, so it is the second choice.
            choices = [folder / "checkpoints" / "last.ckpt", *saved]
            return folder, next(filter(Path.is_file, choices), resumed)
    if not claim:
        return home or parent / "unclaimed", resumed
    if home and home.resolve() != run_of(resumed) and (home / "checkpoints").exists():
        raise InputError(
            f"{home}: holds another run; resume it, or give the logger another version"
        )
    make_folder(folder := home or _claim(parent))
    if job:
        write_bytes(folder / _JOB_FILE, job.encode())
    return folder, resumed


def run_of(checkpoint: Path | None) -> Path | None:
    folder = checkpoint.resolve().parent if checkpoint else None
    if folder and folder.name == "checkpoints" and (folder.parent / "config.yaml").exists():
        return folder.parent
    return None


def config_name(config: Path) -> str:
    """A run's own config goes by the name of that run."""
    return config.resolve().parents[1].name if _is_a_runs(config) else config.stem


def _is_a_runs(config: Path) -> bool:
    return config.name == "config.yaml" and config.resolve().parent.name.startswith("version_")


def newest_checkpoint(parent: Path, name: str, seed: int, configs: list[Path]) -> Path | None:
    """`name` is last or best. A run's own config means that run. Other seeds are other runs."""
    for folder in [each.parent for each in configs if _is_a_runs(each)] + _newest_first(parent):
        if (path := folder / "checkpoints" / f"{name}.ckpt").is_file():
            stored = description_in(CheckpointFiles().load_checkpoint(path))
            if stored.provenance.get("seed") == seed:
                return path
    return None


def package_commit() -> str:
    """An installed package may lie inside some other project's repository."""
    root = Path(__file__).parents[2]
    command = ["git", "--git-dir", str(root / ".git"), "describe", "--always", "--dirty"]
    try:
        return subprocess.check_output(
            command, cwd=root, text=True, stderr=subprocess.DEVNULL
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def _newest_first(parent: Path) -> list[Path]:
    return sorted(parent.glob("version_*"), key=_version, reverse=True)


def _slurm_job(settings: dict[str, Any]) -> str | None:
    """One job may train several runs, such as a loop over seeds, so the settings count too."""
    job = os.environ.get("SLURM_JOB_ID")
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode())
    return job and f"{job} {os.environ.get('SLURM_ARRAY_TASK_ID', '-')} {digest.hexdigest()[:16]}\n"


def _version(path: Path) -> int:
    digits = re.search(r"\d+$", path.stem)
    return int(digits[0]) if digits else -1


def _claim(parent: Path) -> Path:
    """Creating a folder succeeds for one process only, so runs that start together cannot clash."""
    make_folder(parent)
    numbers = count(max(map(_version, parent.glob("version_*")), default=-1) + 1)
    while True:
        folder = parent / f"version_{next(numbers)}"
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{folder}: cannot be created: {error.strerror}") from None
        return folder
