"""Learning a plant from its uploads."""

import _thread
import threading
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from mistar.app.sources import Export
from mistar.app.store import packed
from mistar.app.tasks.exports import opened
from mistar.app.workers import Line
from mistar.problem.errors import InputError
from mistar.training.plant.api import books_of, learned_from, options_of


def learn(line: Line, exports: list[Export], time_limit: float) -> tuple[str, bytes | None]:
    """What it gained in words, and the weights if it did. Stopping acts like Ctrl-C."""

    def interrupt() -> None:
        line.stop.wait()
        _thread.interrupt_main()

    threading.Thread(target=interrupt, daemon=True).start()
    try:
        shops = []
        for export in exports:
            with suppress(InputError):
                shops.append((export.name, opened(export).answered().instance))
        if not shops:
            raise InputError("no export can be read yet; answer its questions first")
        options = options_of(time_limit, None, None, 0, None)
        learning = learned_from(books_of(shops, options), options, display=False)
    except KeyboardInterrupt:
        return "stopped before anything was learned", None
    skipped = f"\n{len(exports) - len(shops)} of the exports could not be read, and were left out"
    words = str(learning) + skipped * (len(shops) < len(exports))
    with TemporaryDirectory() as folder:
        learning.save(path := Path(folder, "plant.safetensors"))
        return words, packed(path.read_bytes()) if learning.gained else None
