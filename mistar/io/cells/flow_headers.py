"""The headers of transport, overlap, longest waits and ovens."""

from mistar.io.cells.vocabulary import meanings, tokens


def speaks_of_loads(header: str) -> bool:
    return any(
        meanings("flow").get(word) == "load" or meanings("words").get(word) == "lot"
        for word in tokens(header)
    )


def names_recipe(header: str) -> bool:
    return any(meanings("flow").get(word) == "recipe" for word in tokens(header))


def flow_role(words: list[str], topics: frozenset[str]) -> str | None:
    own = {meanings("flow").get(word) for word in words} | topics

    def has(*names: str) -> bool:
        return not own.isdisjoint(names)

    if has("done", "before", "from", "to", "status") or (
        "attribute" in topics and not has("share")
    ):
        return None
    is_time = has("time", "unit")
    if has("move") and (has("measure") or words[-1] in ("unit", "units")):
        return "time_unit"
    if (
        has("qtime")
        or words[:2] == ["q", "time"]
        or (has("wait", "queue") and has("most", "limit"))
    ):
        return None if has("quantity", "piece", "size", "capacity", "lots") else "max_wait"
    if has("move", "ahead", "overlap") and has("quantity", "piece", "lot", "size") and not is_time:
        return "transfer_quantity"
    if has("overlap") and not is_time:
        return (
            "overlap" if own <= {"overlap", "unmodelled", "share", "attribute", "?", None} else None
        )
    if has("move") and is_time and not has("per", "id", "name", "kind"):
        return "move"
    is_per_load = has("per") and meanings("flow").get(words[-1]) == "load"
    is_per_load |= has("per") and has("lots") and words[-1] == "batch"
    if not is_time and (is_per_load or (has("capacity") and has("load", "lot", "lots"))):
        is_weighed = has("mass")  # Then the lots need sizes of their own.
        return (
            "batch_pieces"
            if has("piece", "quantity", "product") and not is_weighed
            else "batch_capacity"
        )
    return "size" if has("load") and has("size") and not (is_time or has("most")) else None
