"""What a section of the speed benchmark finds, and how that is written as Markdown."""

from collections.abc import Sequence
from typing import NamedTuple

Row = Sequence[str | float]


class Table(NamedTuple):
    caption: str
    heads: Sequence[str]
    rows: Sequence[Row]

    def markdown(self) -> str:
        rule = ["---" if isinstance(cell, str) else "---:" for cell in self.rows[0]]
        lines = [self.heads, rule, *([written(cell) for cell in row] for row in self.rows)]
        return "\n".join([self.caption, "", *(f"| {' | '.join(line)} |" for line in lines)])


class Goal(NamedTuple):
    what: str
    target: str
    measured: str
    met: bool


Finding = Table | Goal | str  # A string says why something was skipped.


def at_least(what: str, target: float, measured: float, unit: str = "×") -> Goal:
    return Goal(what, f"at least {target:g}{unit}", written(measured) + unit, measured >= target)


def at_most(what: str, target: float, measured: float, unit: str = "×") -> Goal:
    return Goal(what, f"at most {target:g}{unit}", written(measured) + unit, measured <= target)


def goals_table(goals: Sequence[Goal]) -> Table:
    rows = [(goal.what, goal.target, goal.measured, "met" if goal.met else "**missed**") for goal in goals]
    return Table("Each ratio compares two times of the same run.", ("What", "Target", "Measured", ""), rows)


def written(cell: str | float) -> str:
    """A number to about three digits."""
    if isinstance(cell, str):
        return cell
    return f"{cell:,.0f}" if isinstance(cell, int) or abs(cell) >= 99.95 else f"{cell:#.3g}"
