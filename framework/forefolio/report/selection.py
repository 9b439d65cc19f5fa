"""Picking strategies, forecasts and assets out of a result by their labels."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import xarray as xr

from forefolio.errors import InputError, listing, require_known
from forefolio.evaluation.returns import with_slots
from forefolio.registry.component import KINDS

Labels: TypeAlias = str | Sequence[str]


def select(result: xr.Dataset, labels: Mapping[str, Labels]) -> xr.Dataset:
    """Like ``sel``, but slots and assets stay dimensions, and a mistake names the nearest label."""
    if not isinstance(result, xr.Dataset) or "format_version" not in result.attrs:
        raise InputError("This is not the result of ff.backtest or ff.score.")
    if "decision" not in result.dims or not result.sizes["decision"]:
        raise InputError("Select a span of decisions, not a single date or none.")
    result = with_slots(result)
    if "asset" not in result.dims:
        by_asset = [name for name in result.data_vars if _is_by_asset(str(name))]
        asset = result["asset"].item()
        result = result.drop_vars("asset")
        result = result.assign({name: result[name].expand_dims(asset=[asset]) for name in by_asset})
    require_known("keyword", labels, [dim for dim in (*KINDS, "asset") if dim in result.dims])
    chosen = {}
    for dim, given in labels.items():
        several = isinstance(given, Iterable) and not isinstance(given, str)
        chosen[dim] = list(dict.fromkeys(given)) if several else [given]
        if not chosen[dim]:
            raise InputError(f"The list for {dim} is empty.")
        require_known(dim, chosen[dim], labels_of(result, dim))
    return result.sel(chosen) if chosen else result


def _is_by_asset(name: str) -> bool:
    """Of the variables that are plotted. ``sel`` leaves no trace of which had the dimension."""
    return (
        (name.startswith(("estimator_", "forecast_"))
        and name != "forecast_risk")
        or name
        in (
            "weights",
            "risk_contribution",
            "pit",
            "log_score",
            "crps",
            "tail_crps",
            "outcome",
        )
    )


def labels_of(result: xr.Dataset, dim: str) -> list[str]:
    return list(result[dim].values.tolist())


def one(result: xr.Dataset, *dims: str) -> xr.Dataset:
    """The result without these dimensions, each of which must have a single label left."""
    for dim in dims:
        if result.sizes[dim] > 1:
            choices = labels_of(result, dim)
            raise InputError(
                f"This plot shows one {dim}. Choose it, as in {dim}={choices[0]!r}, "
                f"from: {listing(choices)}."
            )
    return result.isel(dict.fromkeys(dims, 0))


def names(result: xr.Dataset, dims: Sequence[str] = KINDS) -> list[str]:
    """Each combination of labels, in row order, named by those that tell it from the others."""
    varied = [dim for dim in dims if result.sizes[dim] > 1] or dims
    return [" / ".join(row) for row in itertools.product(*(labels_of(result, d) for d in varied))]


def study_of(result: xr.Dataset) -> dict[str, Any]:
    return dict(json.loads(result.attrs["study"]))


def pinned_estimators(result: xr.Dataset) -> dict[str, str]:
    """By asset, the estimator that ``estimator_for`` put in place of the grid's."""
    return {asset: spec["name"] for asset, spec in study_of(result)["estimator_for"].items()}


def forecasts_of_one_asset(result: xr.Dataset) -> xr.Dataset:
    """One asset on the dates of one schedule, under the name of the estimator that was used."""
    chosen = one(result, "asset", "schedule")
    chosen = chosen.isel(decision=chosen["horizon_years"].notnull().values)
    if pinned := pinned_estimators(result).get(chosen["asset"].item()):
        return chosen.isel(estimator=[0]).assign_coords(estimator=[f"{pinned} (pinned)"])
    return chosen
