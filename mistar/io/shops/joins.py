"""Side tables add their columns to the rows of another. They never take a row away."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

from mistar.io.cells.catalogue import PLACES, STEPS, WORK_ROLES, facts_of
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.notices import listing, nearest
from mistar.io.staff.columns import STAFF_ROLES
from mistar.problem import limits

Keys = list[tuple[int, int]]  # a column of the table that is added to, and one of the side table
_OWNERS = (("job",), ("product",))


def shared_column(main: Table, side: Table, roles: Sequence[str]) -> tuple[int, int] | None:
    """Of the columns with these roles, the pair that has most values in common."""

    def overlap(pair: tuple[int, int]) -> int:
        return len(main.distinct(pair[0]).keys() & side.distinct(pair[1]).keys())

    return max(product(main.having(*roles), side.having(*roles)), key=overlap, default=None)


def shared_keys(main: Table, side: Table, *groups: Sequence[str]) -> Keys:
    return [pair for roles in groups if (pair := shared_column(main, side, roles))]


def _grouped(table: Table, columns: Sequence[int]) -> dict[tuple[str, ...], list[Row]]:
    """A blank job or product repeats the row above, as it does among operations."""
    groups, key = defaultdict(list), ("",) * len(columns)
    repeats = [table.roles[each] in ("job", "product") for each in columns]
    for row in table.rows:
        key = tuple(
            row[1][each] or last * is_so
            for each, last, is_so in zip(columns, key, repeats, strict=True)
        )
        groups[key].append(row)
    return groups


def _borrow(main: Table, side: Table, keys: Keys, columns: list[int]) -> None:
    for _, there in keys:
        side.claim(there, str(side.roles[there]))
    for there in columns:
        main.origins[index := len(main.header)] = side, there
        main.header.append(side.header[there])
        main.meanings.append(side.meanings[there])
        if side.is_given(there):
            main.authority[index] = side.authority[there]
    if side.sheet.usual_decimal != main.sheet.usual_decimal:
        main.sheet.usual_decimal = None
    main.changed()


def _also_in(main: Table, number: int, side: Table, there: int) -> str:
    return f"{main.place(number)} (with {side.path.name}, {side.sheet.place(there)})"


def add_columns(main: Table, side: Table, keys: Keys, columns: list[int]) -> bool:
    """Whether any of its rows belongs to one of the other."""
    own, theirs = _grouped(main, [at for at, _ in keys]), _grouped(side, [at for _, at in keys])
    if not (shared := [key for key in theirs if key in own]):
        return False

    def values(key: tuple[str, ...], there: int) -> list[str]:
        found = list(dict.fromkeys(cells[there] for _, cells in theirs[key] if cells[there]))
        is_list = side.roles[there] in (
            "predecessor",
            "successor",
            "worker",
            "crew",
            "tool",
            "skill",
        )
        return ["\n".join(found)] if is_list and found else found

    def adds(there: int) -> bool:
        role = str(side.roles[there])
        if clash := next((key for key in shared if len(values(key, there)) > 1), None):
            if role not in ("product", "quantity"):  # as in a list of materials
                side.ask(
                    f"{' '.join(clash)!r} has two values of {side.title(there)}, "
                    f"{listing(values(clash, there))}; "
                    f"{side.option('ignore', there)} sets it aside",
                    there,
                    theirs[clash][-1][0],
                )
            return False
        rivals = main.having(role)[:1] * (role not in ("family", "product", "time_unit", "None"))
        for index, key in product(rivals, shared):
            if values(key, there) not in ([], [own[key][0][1][index]]):
                side.ask(
                    f"{side.sampled(there)} and {main.sampled(index)} of {main.label!r} both give "
                    f"the {role}; set one aside with {side.option('ignore', there)} or "
                    f"{main.option('ignore', index)}",
                    there,
                )
                break
        return not rivals

    columns = [each for each in columns if each not in {at for _, at in keys} and adds(each)]
    _borrow(main, side, keys, columns)
    for key, rows in own.items() if columns else ():
        added = [[*values(key, there), ""][0] if key in theirs else "" for there in columns]
        for number, cells in rows:
            cells += added
            if key in theirs:
                main.places[number] = _also_in(main, number, side, theirs[key][0][0])
    return True


def ask_about_keys(side: Table, main: Table, keys: Keys) -> None:
    here, there = keys[-1]
    side.ask(
        f"no row belongs to one of {main.label!r}: it has {side.sampled(there)}, and that has "
        f"{main.sampled(here)}; mend the names, or do without it: {side.ignoring}"
    )


def set_aside(table: Table) -> None:
    if not table.is_kind_given:
        tells_progress = table.has("start") or any(
            "status" in each.topics for each in table.meanings
        )
        is_unmodelled = table.has("unmodelled", *STAFF_ROLES) or (
            tells_progress and table.has(*STEPS)
        )
        table.kind = "unmodelled" if is_unmodelled else "unused"


def columns_for(side: Table, roles: Sequence[str]) -> list[int]:
    return [each for each in sorted(side.having(*roles)) if side.distinct(each)]


def join_steps(operations: Table, side: Table, has_quantity: bool) -> None:
    """A table keyed by step."""
    keys = shared_keys(operations, side, *_OWNERS, STEPS, PLACES)
    if side.has("job") and operations.has("job"):  # Then its products are materials.
        keys = [pair for pair in keys if side.roles[pair[1]] != "product"]
    roles = [each for each in facts_of("step") if not (each == "quantity" and has_quantity)]
    columns = [each for each in columns_for(side, roles) if each not in {at for _, at in keys}]
    if side.has(*PLACES) and operations.has(*PLACES) and operations.has(*WORK_ROLES):
        if side.has("start") or not side.rows:
            return set_aside(side)
        if side.has(*WORK_ROLES) or not columns:
            side.kind = "unused"
            return side.ask(
                f"it gives steps their machines, and so does {operations.label!r}; put all rows "
                f"into one table, or do without it: {side.ignoring}"
            )
    if not columns or not any(side.roles[there] in STEPS for _, there in keys):
        return set_aside(side)
    side.kind = "step_facts"
    if not add_columns(operations, side, keys, columns):
        ask_about_keys(side, operations, keys)
    return None


def join_options(tables: list[Table]) -> Table | None:
    """One table lists the steps, and another the machines for each. Returns the first."""
    found = [table for table in tables if table.kind in ("operations", "routings", "step_facts")]
    placed = [table for table in found if table.has(*PLACES)]
    if len(placed) != 1:
        return None
    [options] = placed
    for steps in sorted(found, key=lambda table: -len(table.rows)):
        keys = shared_keys(steps, options, *_OWNERS, STEPS)
        if (
            steps is options
            or steps.kind == "step_facts"
            or not shared_column(steps, options, STEPS)
        ):
            continue
        own, theirs = (
            _grouped(steps, [at for at, _ in keys]),
            _grouped(options, [at for _, at in keys]),
        )
        is_whole = options.has("job", "product") and options.has(*WORK_ROLES)
        lists_more = steps.has("job", "product") and own.keys() > theirs.keys()
        brings_jobs = steps.has("job") and not options.has("job")
        if is_whole and not (lists_more or brings_jobs or options.kind == "step_facts"):
            continue
        _expand(steps, options, keys, own, theirs)
        return steps
    return None


def _expand(
    steps: Table,
    options: Table,
    keys: Keys,
    own: dict[tuple[str, ...], list[Row]],
    theirs: dict[tuple[str, ...], list[Row]],
) -> None:
    extra = [each for each in options.unclaimed() if each not in {at for _, at in keys}]
    key_of, rows, places = {row[0]: key for key in own for row in own[key]}, list[Row](), {}
    for number, cells in steps.rows:
        if (key := key_of[number]) not in theirs:
            name, known = " ".join(key), [" ".join(each) for each in theirs]
            cause = f"{name!r} has no machine in {options.name!r}{nearest(name, known)}"
            raise steps.error(cause, number)
        for there, other in theirs[key]:
            new = steps.header_number + len(rows) + 1
            rows.append((new, cells + [other[each] for each in extra]))
            places[new] = _also_in(steps, number, options, there)
        limits.require_within(len(rows), limits.MAX_OPTIONS, "machine options")
    steps.rows, steps.places, options.kind = rows, places, "step_facts"
    _borrow(steps, options, keys, extra)


def join_products(side: Table, operations: Table | None, orders: Table | None) -> None:
    """A table keyed by product. It may also name each one's routing."""
    side.kind, is_used = "products", False
    for main, roles in ((orders, facts_of("job")), (operations, facts_of("step"))):
        owners = main and (main.having("product") or main.having("job"))
        pairs = list(product(owners or (), side.having("product")))
        if not main or not pairs:
            continue
        key = max(
            pairs, key=lambda at: len(main.distinct(at[0]).keys() & side.distinct(at[1]).keys())
        )
        wanted = [role for role in facts_of("product") if role in roles]
        columns = [each for each in columns_for(side, wanted) if each not in _lent(side, orders)]
        # What the steps say themselves is more exact.
        columns = [
            at for at in columns if side.roles[at] == "family" or not main.has(str(side.roles[at]))
        ]
        if main is operations and main.has(*WORK_ROLES):
            columns = [each for each in columns if side.roles[each] not in WORK_ROLES]
        if main is orders and operations and not operations.has("job"):
            routed = {
                cell for at in operations.having("product") for cell in operations.distinct(at)
            }
            columns += [
                each
                for each in side.having("product")
                if each != key[1] and routed & set(side.distinct(each))
            ]
        is_used |= bool(columns) and add_columns(main, side, [key], columns)
    if not is_used:
        set_aside(side)


def _lent(side: Table, main: Table | None) -> set[int]:
    return {there for source, there in main.origins.values() if source is side} if main else set()
