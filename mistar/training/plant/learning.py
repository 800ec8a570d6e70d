"""What `learn` returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from mistar.io.atomic import require_writable
from mistar.io.notices import listing
from mistar.io.schedules.summary import COST_NAMES
from mistar.models.plant_weights import with_checksum
from mistar.models.weight_files import Weights, save_weights
from mistar.problem.errors import InputError
from mistar.training.plant.verdict import Comparison


def require_weight_output(path: Path) -> None:
    if path.suffix != ".safetensors":
        raise InputError(f"{path}: learned weights need a name that ends in .safetensors")
    require_writable(path)


@dataclass(frozen=True)
class Learning:
    """Weights for `solve(..., learned=...)`, and how they compare with the shipped ones."""

    weights: Weights
    gained: bool  # If not, the weights are the shipped ones.
    interrupted: bool
    seconds: float
    _first: Comparison
    _searched: Comparison
    _search_effort: str
    _num_given: int
    _held_out: list[str]

    @property
    def first_gain(self) -> float | None:
        """The share of the cost that the check's first plans saved, or None if unchecked."""
        return self._first.gain[0] if self._first.is_measured else None

    @property
    def search_gain(self) -> float | None:
        """The same after a short search."""
        return self._searched.gain[0] if self._searched.is_measured else None

    def save(self, path: str | PathLike[str]) -> None:
        require_weight_output(Path(path))
        save_weights(with_checksum(self.weights), Path(path))

    def __str__(self) -> str:
        name, held = COST_NAMES[self.weights.settings["objective"]], self._held_out
        count = self._num_given - len(held)
        source = f"{count} order book{'s' * (count > 1)}" if count else "the orders of one book"
        basis = (
            f"on {listing(held, 4)}, not learned from, and on new books of those orders"
            if count
            else "on that book and on new mixes of its orders; other weeks may gain less"
        )
        lines = [
            f"learned from {source} in {self.seconds:.0f} s" + ", interrupted" * self.interrupted,
            f"checked against the shipped weights {basis}:",
            f"  first plan: {self._first.in_words(name)}",
            f"  after {self._search_effort} of search: {self._searched.in_words(name)}",
        ]
        if not self.gained:
            lines.append(
                "nothing was gained for sure, so these weights plan as the shipped ones do"
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"Learning(first_gain={self.first_gain}, search_gain={self.search_gain})"
