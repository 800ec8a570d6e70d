"""The order books to learn from, and those to check on."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from mistar.io.fingerprints import shop_fingerprint
from mistar.io.notices import notice
from mistar.problem.instance import Instance
from mistar.problem.redrawing import Orders

# In operations, so that learning stays under 2 GB: of the given books, and of the drawn ones.
_MOST_GIVEN, _MOST_DRAWN = 300_000, 250_000
_MOST_BOOKS = 128  # drawn ones
_HELD_OUT = 5  # one in so many
_LOAD_SPREAD = 0.25  # of the log of the number of orders
_TRAINING, _BATCHES, _CHECKING = 7011, 7012, 7013  # streams of random numbers


class Books:
    """The last of the given books are held out. Of a lone one, only its orders are trained on."""

    def __init__(self, given: list[Instance], seed: int, names: Sequence[str] = ()) -> None:
        distinct = list({shop_fingerprint(each): each for each in given}.values())
        if len(distinct) < len(given):
            notice(f"{len(given) - len(distinct)} of the order books repeat others, and count once")
        sizes = accumulate(each.num_operations for each in reversed(distinct))
        count = max(sum(size <= _MOST_GIVEN for size in sizes), 1)
        if count < len(distinct):
            notice(f"only the last {count} of the {len(distinct)} order books fit into memory")
        self.given, self._seed = distinct[-count:], seed
        num_held = max(round(count / _HELD_OUT), 1)
        self.held_out, self.past = self.given[-num_held:], self.given[:-num_held]
        name_of = dict(zip(map(id, given), names, strict=False))
        self.held_out_names = [name_of.get(id(each), each.name) for each in self.held_out]
        self.size = max(each.num_operations for each in self.given)
        self._pool_size = max(min(_MOST_DRAWN // self.size, _MOST_BOOKS), 2)
        self._drawn: list[Instance] = []
        self._orders: dict[int, Orders] = {}

    @cached_property
    def machines(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.given for name in each.machine_names))

    def _redrawn(self, books: list[Instance], number: int, stream: int, spread: float) -> Instance:
        book = books[number % len(books)]
        if id(book) not in self._orders:
            self._orders[id(book)] = Orders(book)
        random = np.random.default_rng((stream, self._seed, number))
        return self._orders[id(book)].drawn(random, np.exp(random.uniform(-spread, spread)))

    def batch(self, epoch: int, size: int) -> list[Instance]:
        """Drawing a book takes as long as many trials on it, so each epoch adds one to a pool."""
        if len(self._drawn) < self._pool_size:
            sources, number = self.past or self.held_out, len(self._drawn)
            self._drawn.append(self._redrawn(sources, number, _TRAINING, _LOAD_SPREAD))
        pool, random = self.past + self._drawn, np.random.default_rng((_BATCHES, self._seed, epoch))
        return [pool[each] for each in random.choice(len(pool), size, replace=size > len(pool))]

    def for_checking(self, count: int) -> Iterator[Instance]:
        """The held-out books, and then new ones from their orders."""
        yield from self.held_out[:count]
        for number in range(count - len(self.held_out)):
            yield self._redrawn(self.held_out, number, _CHECKING, 0)
