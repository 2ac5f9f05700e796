"""Three measures of drift from a run, each with a jackknife standard error over replicates."""

from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.twin.theory import Theory
from agents.arrays import Array
from experiments.genetics.tracking import Tracked

ASSUMPTIONS = {
    "heterozygosity": "Expected heterozygosity falls by σ²dg / 2n a year. Needs neutral loci and a closed herd.",
    "frequency_change": (
        "Frequencies weighted by reproductive value change with variance p(1 - p) σ²dg / 2n a year. "
        "Needs a closed herd in one patch, near the theory's structure."
    ),
    "lifetime_success": (
        "Hill's formula, 4 x recruits a year x T / (variance in lifetime recruits + 2). "
        "Needs a steady herd that mixes freely, and success that is not inherited."
    ),
}
COLUMNS = ["demographic_variance", "demographic_variance_error", "ne", "ne_error", "realised_ne", "note"]
STILL_ALIVE = 0.001  # the most of a cohort that may outlive the run, for its lifetimes to count as complete
SETTLING_YEARS = 20


def first_year_measured(scenario: Scenario) -> int:
    """Founders are unrelated, and it takes a generation or two for drift to reach its pace."""
    return max(0, min(scenario.run.years // 4, SETTLING_YEARS - scenario.run.burn_in))


def jackknife(statistic: Callable[..., Array], *sums: Array) -> tuple[float, float]:
    """A statistic of some sums over replicates, and its standard error."""
    count = len(sums[0])
    with np.errstate(all="ignore"):
        value = float(statistic(*(each.sum() for each in sums)))
        without_one = statistic(*(each.sum() - each for each in sums))
        error = float(np.sqrt((count - 1) * without_one.var())) if count > 1 else np.nan
    return (value, error if np.isfinite(error) else np.nan) if np.isfinite(value) else (np.nan, np.nan)


class Estimates:
    """``count`` is the herd size that Ne is given for. ``realised_ne`` is for the sizes that the run had."""

    def __init__(self, scenario: Scenario, tracked: Tracked, theory: Theory) -> None:
        whole, first = tracked.records.pooled(), first_year_measured(scenario)
        self.lived = lived = whole.closing_total[:, -1, 0] > 0
        self._tracked, self._sizes = tracked, whole["total"][lived, :, 0]
        self.generation_time = (np.nan, np.nan)
        if tracked.parenthood is not None and lived.any():
            self.generation_time = jackknife(np.divide, *tracked.parenthood[lived].T)
        self._time = theory.generation_time or self.generation_time[0]
        self._harmonic = float(1 / np.mean(1 / self._sizes[:, first:].clip(min=1))) if lived.any() else np.nan
        self.count = theory.count if theory.ne and theory.count else self._harmonic

        missing = ""
        if not lived.any():
            missing = "Every replicate died out."
        elif scenario.moves and scenario.moves.outsiders:
            missing = "Outsiders bring new genes, so change in the herd is not drift alone."
        rows = dict.fromkeys(ASSUMPTIONS, _missing(missing))
        if not missing:
            kept = tracked.heterozygosity[lived, first:]
            exposure = (kept / (2 * self._sizes[:, first:].clip(min=1)))[:, :-1].sum(axis=1)
            rows["heterozygosity"] = self._row(np.divide, kept[:, 0] - kept[:, -1], exposure)
            rows["frequency_change"] = _missing("The theory gives no reproductive values for this scenario.")
            if reproductive_values(theory) is not None:
                rows["frequency_change"] = self._row(np.divide, *tracked.change[lived].T)
            rows["lifetime_success"] = self._from_lifetimes()
        stated = [theory.demographic_variance, None, theory.ne, None, None, "" if theory.ne else "It does not apply."]
        self.table = pd.DataFrame.from_dict({"theory": stated} | rows, "index", columns=COLUMNS).rename_axis("method")
        self.table = self.table.astype(dict.fromkeys(COLUMNS[:-1], float))

    def _row(self, variance_of: Callable[..., Array], *sums: Array) -> list[object]:
        variance, error = jackknife(variance_of, *sums)
        if not variance > 0:
            return _missing("No drift could be measured. It needs more years, replicates or variable loci.")
        ne = self.count / (variance * self._time)
        note = "" if np.isfinite(ne) else "Ne needs a generation time, from the theory or a pedigree."
        return [variance, error, ne, ne * error / variance, self._harmonic / (variance * self._time), note]

    def _from_lifetimes(self) -> list[object]:
        if self._tracked.cohorts is None:
            return _missing("It needs the pedigree.")
        cohorts = self._tracked.cohorts[self.lived, :-1]
        recruits, alive = cohorts[..., 0].sum(axis=0), cohorts[..., 1].sum(axis=0)
        complete = int(np.cumprod(alive <= STILL_ALIVE * recruits).sum())
        recruited, _, success, squares = cohorts[:, :complete].sum(axis=1).T
        if not recruited.any():
            return _missing("No cohort lived out its life within the run. It needs more years.")
        if abs((mean := success.sum() / recruited.sum()) - 2) > 0.2:
            return _missing(f"The herd is not steady: a recruit leaves {mean:.2f} recruits, not 2.")

        def variance(counted: Array, recruited: Array, success: Array, squares: Array) -> Array:
            mean = success / recruited
            spread = 2 + (squares / recruited - mean**2 - mean) * (2 / mean) ** 2  # as if the mean were 2 exactly
            return cast(Array, (spread + 2) * counted / (4 * recruited * self._time**2))

        return self._row(variance, self._sizes[:, 1 : complete + 1].sum(axis=1), recruited, success, squares)


def reproductive_values(theory: Theory) -> Array | None:
    known = theory.classes is not None and "reproductive_value" in theory.classes
    return theory.classes["reproductive_value"].to_numpy() if known and theory.classes is not None else None


def _missing(why: str) -> list[object]:
    return [None] * (len(COLUMNS) - 1) + [why]
