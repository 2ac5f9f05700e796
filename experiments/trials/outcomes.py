"""Running one point, and boiling its replicates down as they come, so that memory does not grow with them."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abm.engine import Engine
from abm.model import DeerModel
from abm.records import Records
from abm.scenario import Scenario
from abm.twin.theory import work_out
from agents.alleles import expected_heterozygosity
from agents.arrays import Array
from experiments.batches import keep_records, observe, split
from experiments.ensemble import check_records_fit
from experiments.genetics.drifting import DEFAULT_LOCI
from experiments.genetics.estimates import first_year_measured
from experiments.genetics.tracking import lifetime_sums
from experiments.matrices import sampled_records
from experiments.measures import Moments, measure
from experiments.own_code import OwnCode
from experiments.trials.grids import Point
from experiments.workers import Progress, part_of

ALL = "all patches"
_MOST_RECORDED = 200_000  # rows of one batch of the twin


class Trial(NamedTuple):
    """One point of one scenario. ``keep`` lists the measures wanted for every replicate, for pairing."""

    scenario: str
    changes: Point
    first: int = 0
    repeats: int = 1  # in multiples of the scenario's replicates, both
    keep: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """``estimates[measure][statistic]`` and ``kept[measure]`` end with the patch. Several patches end with ALL."""

    patches: list[str]
    estimates: dict[str, dict[str, list[float]]]
    kept: dict[str, list[list[float]]]

    def of(self, measure: str, patch: str) -> dict[str, float]:
        return {name: values[self._number(measure, patch)] for name, values in self.estimates[measure].items()}

    def each(self, measure: str, patch: str) -> Array:
        """By replicate. For Ne it is -1 / Ne, which can be averaged and rises with Ne."""
        return np.array(self.kept[measure])[:, self._number(measure, patch)]

    def _number(self, measure: str, patch: str) -> int:
        return -1 if patch == ALL or measure == "ne" else self.patches.index(patch)


def try_out(base: Scenario, code: OwnCode, twin: bool, ne: bool, trial: Trial, progress: Progress) -> Outcome:
    scenario = base.changed(trial.changes) if trial.changes else base
    if not twin and ne and not scenario.genetics.loci:
        scenario = scenario.changed({"genetics.loci": DEFAULT_LOCI})
    size = scenario.run.replicates
    replicates = range(trial.first * size, (trial.first + trial.repeats) * size)
    moments: dict[str, Moments] = {}
    kept: dict[str, list[list[float]]] = {name: [] for name in trial.keep}
    for measures in (_from_twin if twin else partial(_from_agents, code))(scenario, replicates, ne, progress):
        for name, values in measures.items():
            moments[name] = moments[name] + Moments.of(values) if name in moments else Moments.of(values)
            if name in kept:
                kept[name] += values.tolist()
    estimates = {name: each.estimate(name) for name, each in moments.items()}
    if ne:
        estimates["ne"] = _inverted(estimates["ne"])
    patches = [*scenario.patches, *[ALL] * (len(scenario.patches) > 1)]
    return Outcome(patches, {m: {key: row.tolist() for key, row in e.items()} for m, e in estimates.items()}, kept)


def _from_agents(
    code: OwnCode, scenario: Scenario, replicates: range, ne: bool, progress: Progress
) -> Iterator[dict[str, Array]]:
    batches = split(scenario, replicates, code)
    check_records_fit(scenario, len(batches[0]) + 1)
    for number, batch in enumerate(batches):
        told = part_of(progress, number / len(batches), 1 / len(batches))
        yield from observe(scenario, code, partial(_measure_batch, ne), batch, told, pedigree=ne)


def _from_twin(scenario: Scenario, replicates: range, ne: bool, progress: Progress) -> Iterator[dict[str, Array]]:
    stated = (work_out(scenario).ne or np.nan) if ne else np.nan
    size = max(1, _MOST_RECORDED // (scenario.run.years * len(scenario.patches)))
    check_records_fit(scenario, size)
    for start in range(0, len(replicates), size):
        records = sampled_records(scenario, replicates[start : start + size])
        measures = _with_the_whole(records, scenario)
        yield measures | ({"ne": np.full_like(measures["total"], -1 / stated)} if ne else {})
        progress(min(1, (start + size) / len(replicates)))


def _measure_batch(ne: bool, model: DeerModel, years: Iterator[int]) -> dict[str, Array]:
    engine, scenario, pooled = model._engine, model.scenario, []
    first, last = first_year_measured(scenario), scenario.run.years - 1

    def note_heterozygosity(engine: Engine, event: str) -> None:
        if event == "count" and engine.recorded in (first, last) and (counts := engine.allele_counts) is not None:
            by_world = counts.reshape(len(engine.replicates), -1, *counts.shape[1:])
            pooled.append(expected_heterozygosity(by_world.sum(axis=1, dtype=np.int32)))

    if ne:
        engine.onlookers.append(note_heterozygosity)
    measures = _with_the_whole(keep_records(model, years), scenario)
    if model._register:
        ages = np.array([lifetime_sums(lives, scenario.run)[1] for lives in model._register.lives(engine)])
        with np.errstate(all="ignore"):
            rate = 2 * ages[:, 0] / ages[:, 1] * np.log(pooled[-1] / pooled[0]) / (last - first)
        usable = (
            np.isfinite(rate) & (measures["extinct"][:, -1] == 0) & (not (scenario.moves and scenario.moves.outsiders))
        )
        measures["ne"] = np.broadcast_to(np.where(usable, rate, np.nan)[:, None], measures["total"].shape)
    return measures


def _with_the_whole(records: Records, scenario: Scenario) -> dict[str, Array]:
    measures = measure(records, scenario)
    if len(records.patches) == 1:
        return measures
    whole = measure(records.pooled(), scenario)
    return {name: np.hstack([values, whole[name]]) for name, values in measures.items()}


def _inverted(estimate: dict[str, Array]) -> dict[str, Any]:
    """From -1 / Ne to Ne. Where no drift was seen, it is missing."""
    ne = {key: -1 / np.where(estimate[key] < 0, estimate[key], np.nan) for key in ("mean", "low", "high")}
    return {key: ne.get(key, estimate[key] * ne["mean"] ** 2) for key in estimate}


def paired(ours: Array, theirs: Array) -> dict[str, float]:
    """The mean difference between replicates that met the same weather, with its error and 95% interval."""
    return {key: float(value) for key, value in Moments.of(ours - theirs).estimate("difference").items()}


def columns_of(outcome: Outcome, patch: str, measures: Sequence[str] | None = None) -> dict[str, float]:
    """A measure's mean under its own name, then its _error, _low and _high."""
    endings = {"mean": "", "standard_error": "_error", "low": "_low", "high": "_high"}
    return {
        sys.intern(name + endings[statistic]): value
        for name in measures or outcome.estimates
        for statistic, value in outcome.of(name, patch).items()
    }
