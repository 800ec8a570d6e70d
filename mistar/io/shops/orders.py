"""The table of orders, and the key that joins it to the operations or routings."""

from collections import Counter, defaultdict
from collections.abc import Collection

from mistar.io.cells.dates import is_date
from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import BY_OPTION, Table
from mistar.io.cells.vocabulary import folded
from mistar.io.notices import listing, nearest


def product_keys(orders: Table, operations: Table) -> tuple[int, int] | None:
    """The columns of both tables that name the product, or None if the operations name the jobs."""

    def found(pair: tuple[int, int]) -> tuple[bool, int, int]:
        known = operations.distinct(pair[1])
        asked = BY_OPTION in (orders.authority.get(pair[0]), operations.authority.get(pair[1]))
        return asked, sum(cell in known for cell in orders.cells(pair[0])), len(known)

    owners = operations.having("job") or operations.having("product")
    if any(found((job, owner))[1] for job in orders.having("job") for owner in owners):
        return None
    # A routing may call its product a job.
    pairs = [
        (left, right)
        for left in orders.having("product")
        for right in operations.having("product", "job")
    ]
    alike = {
        folded(name): index
        for index, name in enumerate(operations.header)
        if operations.roles[index] in (None, "remark", "family")
    }
    others = [
        (index, alike[folded(name)])
        for index, name in enumerate(orders.header)
        if name and folded(name) in alike
    ]
    best = max(pairs or [pair for pair in others if found(pair)[1]], key=found, default=None)
    return best if best and (found(best)[1] or not operations.has("job")) else None


def _guess_names(table: Table) -> list[int]:
    """A column in unknown words that gives each row a name of its own."""
    for index in table.undecided():
        cells = table.distinct(index)
        is_text = not any(is_number(each) or is_date(each) for each in cells)
        if table.roles[index] is None and is_text and len(cells) == len(table.rows):
            table.guess(f"the column {table.title(index)} is taken for the order", index, "job")
            return [index]
    return []


class Orders:
    """`rows` has each job's rows, and `products` its product if that is the key."""

    def __init__(self, table: Table, product: int | None, jobs: Collection[str] = ()) -> None:
        self.table, self.rows = table, dict[str, list[Row]]()
        self.products: dict[str, str] = {}
        if product is not None:
            table.claim(product, "product")
        named = [
            index for index in table.having("job") or table.having("product") if index != product
        ]
        named = named or [
            index
            for index, each in enumerate(table.meanings)
            if each.topics and each.topics <= {"id", "number"}
        ]
        named = named or _guess_names(table)
        job = max(
            named,
            key=lambda index: sum(cell in jobs for cell in table.cells(index)),
            default=product,
        )
        if job is None:
            raise table.lacking("job")
        self._job = table.claim(job, "job" if job != product else "product")
        counts, seen = Counter(table.cells(job)), Counter[str]()
        for number, cells in table.rows:
            name = cells[job]
            if not name or (product is not None and not cells[product]):
                raise table.error(
                    f"the {'product of order ' + repr(name) if name else 'order'} is missing",
                    number,
                )
            if product is not None:
                if counts[name] > 1:
                    # The lines of one order, or several orders known only by their product.
                    name = f"{name} {cells[product]}" if job != product else name
                    seen[name] += 1
                    name += f" ({seen[name]})" * (job == product or seen[name] > 1)
                if name in self.rows:
                    raise table.error(f"order {name!r} is listed twice", number)
                self.products[name] = cells[product]
            self.rows.setdefault(name, []).append((number, cells))
        if not self.rows:
            raise table.error("the table under this header is empty")
        if seen:
            table.note(
                f"{listing(name for name in counts if counts[name] > 1)} stand on several rows; "
                "each row is a job of its own"
            )

    def jobs(self) -> dict[str, list[str]]:
        """By the name of their order."""
        found: dict[str, list[str]] = {}
        for job, own in self.rows.items():
            found.setdefault(own[0][1][self._job], []).append(job)
        return found

    def rows_in(self, facts: Table, jobs: Collection[str]) -> dict[str, list[Row]]:
        """Each job's rows in another table that is keyed by order."""
        key = next(index for index, purpose in facts.used.items() if purpose == "job")
        of_order, rows = self.jobs(), defaultdict(list)
        for row in facts.rows:
            name = row[1][key]
            for job in of_order.get(name) or [name] * (name in jobs):
                rows[job].append(row)
        if unknown := [
            each for each in facts.distinct(key) if each not in of_order and each not in jobs
        ]:
            facts.note(f"{listing(unknown)} are no orders, so their rows are not used")
        return rows

    def require_known(self, routes: Collection[str]) -> None:
        for name, rows in self.rows.items():
            if (key := self.products.get(name, name)) not in routes:
                cause = (
                    f"order {name!r} has the product {key!r}, which has no routing"
                    if self.products
                    else f"job {name!r} has no operations"
                )
                raise self.table.error(cause + nearest(key, routes), rows[0][0])
