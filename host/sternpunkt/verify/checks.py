"""Collects the worst error of each quantity."""

import math
from dataclasses import dataclass, field


@dataclass
class Check:
    group: str
    quantity: str
    unit: str
    limit: float
    worst: float = -1.0
    where: str = ""  # the case with the worst error
    cases: dict[str, float] = field(default_factory=dict)  # the worst error of each case

    @property
    def passed(self) -> bool:
        return self.worst <= self.limit


@dataclass
class Verification:
    subject: str  # the engine with its versions, or the board
    checks: dict[tuple[str, str], Check] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, group: str, quantity: str, error: float, limit: float, unit: str, where: str) -> None:
        check = self.checks.setdefault((group, quantity), Check(group, quantity, unit, limit))
        error = math.inf if math.isnan(error) else float(error)
        check.cases[where] = max(error, check.cases.get(where, 0.0))
        if error > check.worst:
            check.worst, check.where = error, where

    @property
    def passed(self) -> bool:
        return bool(self.checks) and all(check.passed for check in self.checks.values())
