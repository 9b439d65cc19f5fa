"""Going through the dates: hand out each one's jobs, and enter what comes back in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import pandas as pd

from forefolio.backtester.cache import Cache
from forefolio.backtester.executors import Executor, Pending
from forefolio.backtester.jobs import QUANTILES, Job, Outcome
from forefolio.backtester.plan import Plan
from forefolio.backtester.scorebook import Scorebook
from forefolio.backtester.sheets import Sheets
from forefolio.backtester.tradebook import Tradebook
from forefolio.registry.component import KINDS


class _Round(NamedTuple):
    """One date's work under way: a shelf of the cache, and the shares given to workers."""

    entries: list[Callable[[Outcome], None]]
    outcomes: list[Outcome | None]
    shares: list[tuple[list[int], Pending]]
    store: Callable[[list[Outcome | None]], None]


class Engine:
    def __init__(self, plan: Plan, *, portfolios: bool = True) -> None:
        self.plan = plan
        sizes = dict(zip(KINDS, plan.grid.shape, strict=True))
        sizes |= {"time": len(plan.calendar), "decision": len(plan.decisions)}
        self.sheets = Sheets(
            sizes | {"asset": len(plan.mandate.assets), "probability": len(QUANTILES)}
        )
        self.trades = Tradebook(plan, self.sheets) if portfolios else None
        strict = not portfolios and plan.settings.on_failure == "raise"
        self._scores = Scorebook(plan, self.sheets, strict=strict)

    def run(self, executor: Executor, cache: Cache, progress: bool) -> None:
        # A decision that depends on the position must wait for the one before it. Then workers
        # split each date's jobs; otherwise each takes whole dates, which shares the most work.
        accounts = self.trades.accounts if self.trades else []
        in_step = any(account.decides_from_position for account in accounts)
        ahead, parts = (0, executor.workers) if in_step else (3 * (executor.workers - 1), 1)
        under_way: deque[_Round] = deque()
        with _progress_bar(len(self.plan.decisions), progress) as tick:
            for number, date in enumerate(self.plan.decisions):
                under_way.append(self._begin(number, date, executor, cache, parts))
                if len(under_way) > ahead:
                    _finish(under_way.popleft(), tick)
            while under_way:
                _finish(under_way.popleft(), tick)

    def _begin(
        self, number: int, date: pd.Timestamp, executor: Executor, cache: Cache, parts: int
    ) -> _Round:
        work: list[tuple[Job, Callable[[Outcome], None]]] = [
            (job, partial(self._scores.enter, number, job, served))
            for job, served in self._scores.jobs(date)
        ]
        if trades := self.trades:
            work += [
                (job, partial(trades.enter, number, served))
                for job, served in trades.jobs(number, date)
            ]
        jobs = [job for job, _ in work]
        outcomes, store = cache.look_up(date, jobs)
        missing = [index for index, outcome in enumerate(outcomes) if outcome is None]
        shares = [
            (share, executor.submit(date, [jobs[index] for index in share]))
            for share in _split(missing, jobs, parts)
        ]
        return _Round([enter for _, enter in work], outcomes, shares, store)


def _finish(work: _Round, tick: Callable[[], None]) -> None:
    for share, pending in work.shares:
        for index, outcome in zip(share, pending.result(), strict=True):
            work.outcomes[index] = outcome
    if work.shares:
        work.store(work.outcomes)
    for enter, done in zip(work.entries, work.outcomes, strict=True):
        assert done is not None
        enter(done)
    tick()


def _split(missing: list[int], jobs: list[Job], parts: int) -> list[list[int]]:
    """At most ``parts`` shares. Where estimators are enough to go round, each stays in one."""
    estimators = list(dict.fromkeys(id(jobs[index].estimator) for index in missing))
    shares: list[list[int]] = [[] for _ in range(parts)]
    for index in missing:
        turn = estimators.index(id(jobs[index].estimator)) if len(estimators) >= parts else index
        shares[turn % parts].append(index)
    return [share for share in shares if share]


@contextmanager
def _progress_bar(total: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True, force_jupyter=False)) as bar:
        yield partial(bar.advance, bar.add_task("Decision dates", total=total))
