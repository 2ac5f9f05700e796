"""One number per replicate and patch for each outcome of a run, and their means and errors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from abm.records import Records
from abm.scenario import Scenario
from agents.arrays import Array


def measure(records: Records, scenario: Scenario) -> dict[str, Array]:
    """By (replicate, patch): yearly means, but ``heterozygosity``, ``final_total`` and ``extinct`` at the end."""
    areas = np.array([patch.area_km2 for patch in scenario.patches.values()])
    areas = areas if len(areas) == len(records.patches) else areas.sum()
    means = {column: _over_years(records[column]) for column in records.columns}
    for group in ("total", *scenario.groups):
        means[f"{group}_per_km2"] = means[group] / areas
    for group in scenario.groups:
        huntable = records[f"huntable_{group}"]
        del means[f"huntable_{group}"]
        means[f"{group}_cull_rate"] = _over_years(records[f"culled_{group}"] / _or_nan(huntable))
    if "heterozygosity" in means:
        means["heterozygosity"] = records["heterozygosity"][:, -1].copy()
    left = records.closing_total[:, -1]
    return means | {"final_total": left, "extinct": (left < 0.5).astype(float)}


def mean_and_error(values: Array) -> tuple[Array, Array, Array]:
    """Over the first axis, leaving out missing values: the mean, its standard error, and how many."""
    known = ~np.isnan(values)
    count = known.sum(axis=0)
    mean = np.where(known, values, 0).sum(axis=0) / _or_nan(count)
    squares = (np.where(known, values - mean, 0) ** 2).sum(axis=0)
    return mean, np.sqrt(squares / _or_nan(count * (count - 1))), count


def interval(mean: Array, error: Array, count: Array) -> tuple[Array, Array]:
    """Student's 95% interval for a mean."""
    reach = error * stdtrit(np.maximum(count - 1, 1), 0.975)
    return mean - reach, mean + reach


def chance_interval(share: Array, count: Array | int) -> tuple[Array, Array]:
    """Wilson's 95% interval for a chance, which is not empty when no replicate or every one had the event."""
    z2 = ndtri(0.975) ** 2 / count
    centre, reach = share + z2 / 2, np.sqrt(z2 * (share * (1 - share) + z2 / 4))
    return np.where(share > 0, (centre - reach) / (1 + z2), 0), np.minimum((centre + reach) / (1 + z2), 1)


def estimate(name: str, values: Array) -> dict[str, Array]:
    """A measure's mean over replicates, with its standard error and 95% interval."""
    mean, error, count = mean_and_error(values)
    low, high = chance_interval(mean, count) if name == "extinct" else interval(mean, error, count)
    return {"mean": mean, "standard_error": error, "low": low, "high": high}


def summarise(measures: Mapping[str, Array], patches: Sequence[str]) -> pd.DataFrame:
    """A row per patch and measure."""
    estimates = [estimate(name, values) for name, values in measures.items()]
    return pd.DataFrame(
        {key: np.array([each[key] for each in estimates]).T.ravel() for key in estimates[0]},
        index=pd.MultiIndex.from_product([patches, measures], names=["patch", "measure"]),
    )


def _or_nan(divisor: Array) -> Array:
    return np.where(divisor > 0, divisor, np.nan)


def _over_years(values: Array) -> Array:
    """The mean of the years that have a value. A running sum adds in one order, whatever the batch."""
    known = ~np.isnan(values)
    mean: Array = np.where(known, values, 0).cumsum(axis=1)[:, -1] / _or_nan(known.sum(axis=1))
    return mean
