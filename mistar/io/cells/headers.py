"""What column headers mean, by their words. `vocabulary.toml` has the words."""

import re
from functools import lru_cache
from typing import NamedTuple

from mistar.io.cells.catalogue import ROLES, holding
from mistar.io.cells.flow_headers import flow_role
from mistar.io.cells.vocabulary import folded, meanings, parts_of, tokens

_WHOLE = meanings("headers") | {
    header: name for name, role in ROLES.items() for header in role.headers.split()
}
_SHORT_UNITS = {"m": "minutes", "d": "days", "std": "hours", "時間": "hours", "시간": "hours"}
# How sure a role is. Of two columns with one role, the surer counts.
ASKED, EXACT, KNOWN, GUESSED, WEAK = range(5)
_SUFFIXES = r"(ids?|idx|index|names?|numbers?|nummer|num|no|nr|code|label)$"


class Meaning(NamedTuple):
    role: str | None = None  # besides ROLES: "remark" and "version"
    doubt: int = WEAK
    unit: str | None = None
    per: int = 1  # pieces, as in "minutes per 100"
    topics: frozenset[str] = frozenset()  # what its words speak of; "?" for an unknown word


def _topic(word: str) -> str:
    return (
        "#"
        if word.isdigit()
        else "unit"
        if word in meanings("units")
        else meanings("words").get(word, "?")
    )


@lru_cache(maxsize=8192)
def meaning_of(header: str) -> Meaning:
    header = header[:100]
    words = [
        part
        for token in tokens(re.sub(r"(?<=[\w)\] ])/(?=[\w ])", " per ", header))
        for part in parts_of(token)
    ]
    # Alone these are short for "standard" and French for "of". At the end they are units.
    if len(words) > 1 and (unit := {"std": "hours", "d": "days"}.get(words[-1])):
        words[-1] = unit
    words = ["days" if word in "日일" and f"({word})" in header else word for word in words]
    if len(words) > 1 and words[0] == "min" and _topic(words[1]) not in ("per", "unit"):
        words = words[1:]  # "minimum"
    topics = list(map(_topic, words))
    units = [meanings("units")[word] for word in words if word in meanings("units")]
    units = units or ["hours"] * bool(re.search(r"[(\[（](時間|시간)[)\]）]", header))
    per = next(
        (
            int(word)
            for word, before in zip(words[1:], topics, strict=False)
            if before == "per" and word.isdigit()
        ),
        0,
    )
    present = frozenset(topics) - {"filler", *"#" * bool(per)}
    role, doubt = _by_words(words, topics, present, per)
    unknown = {word for word, topic in zip(words, topics, strict=True) if topic == "?"}
    if words and unknown <= meanings("flow").keys() and flow_role(words, present):
        present -= {"?"}
    bare = "".join(tokens(re.sub(r"[(\[].*", "", header) or header))
    whole = _WHOLE.get(bare)
    if not whole and (stem := _WHOLE.get(re.sub(_SUFFIXES, "", bare))) not in holding("length"):
        whole = stem
    if (
        whole
        and not (whole == "duration" and role in ("piece_time", "rate"))
        and not (whole == "quantity" and role == "rate")
        and not (whole == "duration" and "done" in present)
    ):
        role, doubt = (
            "machines" if whole == "machine" and bare.endswith(("ids", "names")) else whole,
            EXACT,
        )
    elif "#" in present and role not in ("remark", "unmodelled"):
        role = None  # one of a series, or a name such as "Machine 1"
    doubt = max(doubt, GUESSED) if "?" in present and doubt != EXACT else doubt
    return Meaning(role, doubt, units[-1] if units else None, per or 1, present)


def _by_words(
    words: list[str], topics: list[str], said: frozenset[str], per: int
) -> tuple[str | None, int]:
    def has(*names: str) -> bool:
        return not said.isdisjoint(names)

    things = ("job", "order", "operation", "step", "product", "lot", "machine", "centre")
    if has("version", "cavities"):
        return "remark", KNOWN
    if words and (role := flow_role(words, said)):
        return role, KNOWN
    if has("efficiency") and not has("calendar"):
        return "efficiency", KNOWN
    if has("done") and not has("due", "release", "attribute", "status"):
        if has("quantity", "piece", "time", "unit", "date", "start", "end") or not has(*things):
            return "unmodelled", KNOWN
        if "finished" not in words:  # as in "finished product"
            return "remark", KNOWN
    if (
        has("attribute", "status", "capacity")
        and not (has("priority") and {"level", "score"} & set(words))
    ) or (has("mass") and has("weight")):
        return "remark", KNOWN
    if has("unmodelled") or (has("wait") and has("most", "before")) or (has("most") and has("lot")):
        return "unmodelled", KNOWN
    if has("predecessor", "successor") or (
        has("previous", "next") and has("job", "order", "operation", "step")
    ):
        return "predecessor" if has("predecessor", "previous") else "successor", KNOWN
    if has("pausable"):
        return "unpausable" if has("not") else "pausable", KNOWN
    if has("weight", "priority"):
        return "weight" if has("weight") else "priority", KNOWN
    if has("due", "release") and not has("quantity", "id", "name", "kind", "number", "piece"):
        return "due" if has("due") and not has("start") else "release" if has(
            "release"
        ) and not has("end") else "remark", KNOWN
    if has("needed") and (has("date") or "by" in words):
        return "due", GUESSED
    if has("from", "previous", "to", "next") and not (has("from") and has("to")):
        return "from" if has("from", "previous") else "to", KNOWN
    if has("start", "end"):
        return "start" if has("start") else "end", KNOWN
    if has("date", "weekday"):
        return ("days" if has("weekday") else "date") if not has(*things) else "remark", KNOWN
    if has("measure") or (
        words[-1:] in (["unit"], ["units"], ["einheit"])
        and has("time", "setup", "wait")
        and not has("per")
    ):
        return "time_unit", KNOWN
    if has("family") or (has("setup") and has("group", "kind", "id", "name")):
        return "work_centre" if has("machine") else "family", KNOWN
    if has("setup", "wait"):
        return "setup" if has("setup") else "wait", KNOWN
    if (
        has("time", "unit", "cycle", "rate")
        and has("id", "name", "kind")
        and not (has("unit") and has("time", "cycle", "rate", "id"))
    ):
        # Such as a process code.
        return _name_role(words, said) if has(*things) else ("remark", KNOWN)
    if has("time", "unit", "cycle", "rate"):
        return _time_role(topics, said, per)
    counting = has("count") or (
        len(words) > 1
        and topics[0] in ("number", "id")
        and (words[-1].endswith("s") or "of" in words)
    )
    if (
        has("quantity")
        or (has("lot", "order") and has("size"))
        or (counting and has("piece", "product"))
    ):
        return "base_quantity" if has("base") else "count" if has(
            "machine"
        ) else "quantity", WEAK if has("lot") else KNOWN
    if counting:
        return ("remark" if has("job", "order", "operation", "step") else "count"), KNOWN
    return _name_role(words, said)


def _time_role(topics: list[str], said: frozenset[str], per: int) -> tuple[str, int]:
    after_per = set(topics[topics.index("per") + 1 :]) if "per" in topics else set()
    others = {"piece", "product", "#", "lot", "cycle", "mass"}
    per_time = "unit" in after_per and not after_per & others
    # Chinese says "each hour pieces" and "each piece minutes", so there the next word decides.
    per_time |= topics[:2] == ["per", "unit"]
    if per_time or ("rate" in said and not after_per):
        return "rate", KNOWN
    by_piece = per or said & {"cycle", "piece"} or "product" in after_per or "rate" in said
    return "piece_time" if by_piece and "lot" not in after_per else "duration", WEAK if said & {
        "aside",
        "most",
    } else KNOWN


def _name_role(words: list[str], said: frozenset[str]) -> tuple[str | None, int]:
    sorted_by = bool(said & {"kind", "group"})
    if "centre" in said or ("machine" in said and sorted_by):
        return "work_centre", WEAK if "kind" in said else KNOWN
    if "calendar" in said:
        return "remark", KNOWN
    if "machine" in said:
        plural = "eligible" in said or any(
            word.endswith("s") and _topic(word) in ("machine", "id", "name") for word in words
        )
        return "machines" if plural else "machine", KNOWN
    if sorted_by or "size" in said:
        return "product" if "product" in said and "size" not in said else "remark", WEAK
    if said & {"step", "operation"}:
        return "step" if said & {"step", "order"} else "operation", KNOWN
    if said & {"job", "order"}:
        return "job", WEAK if "aside" in said else KNOWN
    if said & {"product", "lot", "route", "material", "piece"}:
        return "product", KNOWN if said & {"product", "lot"} else WEAK
    return (
        ("remark", KNOWN)
        if said & {"aside", "id", "name", "mass"} and said - {"?", "#", "mass"}
        else (None, WEAK)
    )


def unit_named(cell: str) -> str | None:
    """The unit of time, if a cell says that and no more."""
    word = folded(cell).strip(" .()[]")
    return meanings("units").get(word) or _SHORT_UNITS.get(word)


def is_batch_size(header: str) -> bool:
    words = tokens(header)
    is_named = {"lotsize", "batchsize", "losgrosse", "losgroesse"} & set(words)
    topics = meaning_of(header).topics
    is_limit = {"min", "minimum"} & set(words) or topics & {"most", "unmodelled", "capacity"}
    return (
        bool(
            is_named or "cavities" in topics or ("lot" in topics and topics & {"size", "quantity"})
        )
        and not is_limit
    )


def numbered_role(header: str) -> tuple[str | None, str]:
    """The role and number of a header like "Machine 2"."""
    match = re.fullmatch(r"(\D+)(\d+)(\D*)", header)
    return (meaning_of(match[1]).role, match[2]) if match else (None, "")
