"""Where shops come from: drawn by kind, or read from files."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mistar.env.sizes import ShopSize
from mistar.io.fingerprints import shop_fingerprint
from mistar.io.notices import listing, notice
from mistar.problem import limits
from mistar.problem.errors import InputError, located
from mistar.problem.generators import generate, parse_kind
from mistar.problem.instance import Instance
from mistar.solvers.room import require_room

Shops = dict[str, Instance]
_SHUFFLING, _HELD_OUT = 7004, 5


class Demand(NamedTuple):
    """What a batch asks of a module."""

    samples: list[Instance]  # with all that its shops can have
    size: ShopSize
    num_shops: int
    trains: bool

    @classmethod
    def of_shops(cls, shops: Shops, num_shops: int, *, trains: bool) -> "Demand":
        return cls(list(shops.values()), ShopSize.of(*shops.values()), num_shops, trains)

    @classmethod
    def of_kinds(cls, kinds: list[str], num_shops: int, *, trains: bool) -> "Demand":
        samples, sizes = [], []
        for kind in dict.fromkeys(kinds):
            with located(f"data.{'kinds' if trains else 'validation_kinds'}"):
                sizes.append(size := ShopSize.of_kind(kind))
            distribution, num_jobs, num_machines, extras = parse_kind(kind)
            key = "batch_size" if trains else "validation_size"
            with located(kind):
                advice = f"lower their size or data.{key}"
                require_room(num_shops * size.instance_bytes, f"{num_shops:,} such shops", advice)
                limits.require_within(num_machines, limits.MAX_MACHINES, "machines")
                limits.require_within(int(size.num_operations), limits.MAX_OPERATIONS, "operations")
            small = generate(distribution, min(num_jobs, 30), min(num_machines, 20), 0, extras)
            small.name = kind
            samples.append(small)
        return cls(samples, ShopSize.largest(*sizes), num_shops, trains)


def held_out(shops: Shops) -> tuple[Shops, Shops]:
    """Training and validation shops. Content decides, so no seed, order or copy can mix them."""
    keys = {name: shop_fingerprint(shop) for name, shop in shops.items()}
    if len(distinct := sorted(set(keys.values()))) < 2:
        raise InputError(
            "data.files: with one shop, none can be held out; give data.validation_files"
        )
    held = set(distinct[: max(round(len(distinct) / _HELD_OUT), 1)])
    validation = {name: shop for name, shop in shops.items() if keys[name] in held}
    notice(
        f"data.files replaces both lists of kinds; without data.validation_files, a fifth is held "
        f"out for validation: {len(validation)} of {len(shops)} shops, {listing(validation)}"
    )
    return {name: shop for name, shop in shops.items() if name not in validation}, validation


def note_overlap(training: Shops, validation: Shops) -> None:
    seen = set(map(shop_fingerprint, training.values()))
    if both := [name for name, shop in validation.items() if shop_fingerprint(shop) in seen]:
        notice(f"these validation shops are trained on too, which flatters them: {listing(both)}")


def in_turn(shops: list[Instance], seed: int, places: range) -> list[Instance]:
    """Places in an endless row of passes over the shops, each in an order of its own."""
    turns = (divmod(place, len(shops)) for place in places)
    return [shops[_order(len(shops), seed, turn)[index]] for turn, index in turns]


@lru_cache(maxsize=2)
def _order(count: int, seed: int, turn: int) -> np.ndarray:
    return np.random.default_rng((_SHUFFLING, seed, turn)).permutation(count)
