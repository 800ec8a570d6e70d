"""What the rows of a step say of workers and tools."""

from typing import NamedTuple

from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of, folded, meanings, says, tokens
from mistar.io.shops.job_facts import is_blank, only_text
from mistar.io.staff.columns import PEOPLE
from mistar.io.staff.roster import Roster, names_in
from mistar.problem.constraints.workers import ALL, SETUP
from mistar.problem.errors import InputError
from mistar.problem.times import Exact


class Wish(NamedTuple):
    """What one row of a step says."""

    workers: list[str]
    skills: list[str]  # all of them
    level: Exact | None
    needed: int | None
    attend: str


class StepColumns:
    """Claims them when it is made. Without a list of workers, only their names can count."""

    def __init__(self, table: Table | None, *, has_list: bool) -> None:
        def column(*roles: str) -> int | None:
            return table.column(*roles) if table else None

        self._table, self._tool, self.worker = table, column("tool"), column(*PEOPLE)
        self._skill = column("skill") if has_list else None
        self._level = column("skill_level") if self._skill is not None else None
        has_people = has_list or self.worker is not None
        self._needed, self._attend = (
            column(role) if has_people else None for role in ("workers_needed", "attend")
        )

    def skills(self) -> set[str]:
        cells = self._table.distinct(self._skill) if self._table and self._skill is not None else ()
        return {folded(each) for cell in cells for each in (cell, *names_in(cell))}

    def wish(self, rows: list[Row], roster: Roster, skills: set[str]) -> Wish:
        def text(index: int | None, what: str) -> str:
            if index is None or self._table is None:
                return ""
            cell = only_text(self._table, rows, index, f"a step has two {what} on one machine")
            return "" if is_blank(cell) else cell

        cells = [own[self.worker] for _, own in rows] if self.worker is not None else []
        workers = [name for cell in cells for name in names_in(cell, roster.known)]
        skill, level = text(self._skill, "skills"), text(self._level, "levels")
        return Wish(
            workers,
            [str(skill)] if folded(skill) in skills else names_in(skill),
            self._number(self._level, level, "the level") if level else None,
            self._count(text(self._needed, "numbers of workers")),
            self._attendance(text(self._attend, "answers on attending")),
        )

    def _number(self, index: int | None, cell: str, what: str) -> Exact:
        assert self._table is not None
        return self._table.numbers([index]).time(cell, what)

    def _count(self, cell: str) -> int | None:
        if not cell or (not is_number(cell) and flag_of(cell) is not None):
            return int(bool(flag_of(cell))) if cell else None
        if not isinstance(count := self._number(self._needed, cell, "the number of workers"), int):
            assert self._table is not None
            raise InputError(
                f"a step needs {cell} workers, but people are planned whole; round it, write setup "
                f"in a column attend, or give {self._table.option('ignore', self._needed)}"
            )
        return count

    def _attendance(self, cell: str) -> str:
        if any(meanings("words").get(each) == "setup" for each in tokens(cell)):
            return SETUP
        if (
            not cell
            or says(cell, "all")
            or flag_of(cell)
            or folded(cell) in ("full", "whole", "run")
        ):
            return ALL
        raise InputError(f"attend is {cell!r}, but must be {ALL} or {SETUP}")

    def tools(self, rows: list[Row], roster: Roster) -> list[str]:
        known = {*roster.tools, *roster.tool_names}
        cells = [own[self._tool] for _, own in rows] if self._tool is not None else []
        names = (each for cell in cells for each in names_in(cell, known))
        spelled = {folded(each): each for each in roster.tools}
        return list(
            dict.fromkeys(
                each
                if each in roster.tools
                else roster.tool_names.get(each) or spelled.get(folded(each), each)
                for each in names
            )
        )
