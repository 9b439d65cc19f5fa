"""Running jobs on a dask.distributed cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import pandas as pd

from forefolio.backtester.jobs import Job, Outcome, run_jobs
from forefolio.backtester.mandate import Mandate
from forefolio.backtester.plan import Plan
from forefolio.backtester.provenance import plugins_used
from forefolio.backtester.threads import one_thread
from forefolio.errors import ForefolioError, InputError, listing

_PATIENCE = 15  # seconds, for the scheduler to answer and for a first worker to join


@contextmanager
def on_cluster(plan: Plan, cluster: Any) -> Iterator[tuple[int, Callable[..., Any]]]:
    """The number of worker threads, and a function that submits one date's jobs.

    ``cluster`` is a scheduler's address or a ``distributed.Client``, which is left open.
    """
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A cluster needs Dask: install forefolio with its extra, [dask]."
        ) from None
    with ExitStack() as stack:
        try:
            client = cluster
            if not isinstance(cluster, distributed.Client):
                client = stack.enter_context(
                    distributed.Client(cluster, timeout=_PATIENCE, set_as_default=False)
                )
            client.wait_for_workers(1, timeout=_PATIENCE)
        except (OSError, TimeoutError, TypeError, ValueError) as error:
            raise InputError(f"Found no working cluster at {cluster}: {error}") from None
        _require_plugins(client, plan)
        # Each worker gets the data once. One that joins later copies it from a neighbour.
        [mandate] = client.scatter([plan.mandate], broadcast=True, hash=False)
        try:
            yield (
                sum(client.nthreads().values()),
                lambda date, jobs: client.submit(
                    _run_on_worker, mandate, date, _Parcel(jobs), pure=False
                ),
            )
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise ForefolioError(f"The cluster lost the run's work: {error}") from error
        finally:
            client.cancel([mandate])


class _Parcel:
    """Hides a list of jobs from Dask, which would search it for tasks and futures."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs


def _run_on_worker(mandate: Mandate, date: pd.Timestamp, parcel: _Parcel) -> list[Outcome]:
    with one_thread():
        return run_jobs(mandate, date, parcel.jobs)


def _require_plugins(client: Any, plan: Plan) -> None:
    def versions() -> dict[str, str]:
        # Nested, so that it travels by value and also runs where Forefolio itself is missing.
        from importlib import metadata

        from packaging.utils import canonicalize_name

        points = metadata.entry_points(group="forefolio")
        return {canonicalize_name(p.dist.name): p.dist.version for p in points if p.dist}

    needed = {(p["distribution"], p["version"]) for p in plugins_used(plan) if p["distribution"]}
    for worker, present in client.run(versions).items():
        if lacking := sorted(
            f"{name} {version}" for name, version in needed if present.get(name) != version
        ):
            raise InputError(f"The worker at {worker} does not have {listing(lacking)} installed.")
