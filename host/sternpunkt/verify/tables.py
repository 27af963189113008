"""A verification as text."""

from sternpunkt.report.table import Table
from sternpunkt.verify.checks import Verification


def tables(result: Verification) -> dict[str, Table]:
    """One table for each group of checks."""
    found: dict[str, Table] = {}
    for check in result.checks.values():
        table = found.setdefault(
            check.group, Table(["Quantity", "Worst", "Limit", "Result", "Worst case"], [], (1, 2))
        )
        sizes = [f"{value:.2g} {check.unit}".strip() for value in (check.worst, check.limit)]
        table.rows.append(
            [check.quantity, *sizes, "ok" if check.passed else "MISS", check.where if check.worst else ""]
        )
    return found


def verdict(result: Verification) -> str:
    missed = [check.quantity for check in result.checks.values() if not check.passed]
    return f"Missed: {'; '.join(missed)}" if missed else f"All {len(result.checks)} checks hold"
