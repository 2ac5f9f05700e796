"""Made-up histories whose truth is known, simulated with the agents, and how well a fit recovers it."""

import numpy as np
import pandas as pd

from abm import DeerModel, Scenario
from experiments.planning.filtering import CLASS_CV, MEAN, SPREAD, Candidates
from experiments.planning.fitting import DRAWS, fit
from experiments.planning.forecasting import Aim
from experiments.planning.history import history_of
from experiments.planning.planner import plan_for
from experiments.planning.species import Species, species_names

CLASSES = ["females", "males", "calves"]


class Truth:
    """A herd with rates drawn from the prior or, if ``wrong``, Rum's full density-dependent table and weather.

    It is culled near its growth, by numbers that are set from noisy counts. Half have a spell of heavy culling.
    """

    def __init__(self, seed, years=15, wrong=False):
        rng = self.rng = np.random.default_rng([seed, 8])
        self.species = Species("red-deer" if wrong else species_names()[seed % 3])
        own = Candidates(self.species, rng.normal(MEAN, SPREAD)[None])
        size, self.pulsed = int(np.exp(rng.uniform(np.log(300), np.log(3000)))), bool(seed % 2)
        scenario = self.species.scenario(own.productivity[0], own.mortality[0])
        rate = max(0.02, 1 - 1 / (own.survival * own.before_the_cull(own.stable())).sum())
        if wrong:
            rum = Scenario.load("rum").to_dict()
            groups = scenario.to_dict()["groups"] | {"adult_hinds": rum["groups"]["adult_hinds"]}
            changes = {key: rum[key] for key in ("life", "density", "weather")} | {"groups": groups}
            scenario, rate = scenario.changed(changes | {"patches.home": {"area_km2": size / 28, "start": size}}), 0.07
        self.quotas = {}
        scenario = scenario.changed({"patches.home.start": size, "run.seed": seed, "run.first_year": 2000})
        self.model = DeerModel(scenario, policy=lambda stock: self.quotas)
        counts = {}
        for year in range(years + 1):
            herd = self.classes()
            error = rng.lognormal(-(own.count_cv[0] ** 2) / 2, own.count_cv[0]) * rng.normal(1, CLASS_CV, 3)
            seen = rng.binomial(herd, own.seen[0]) * own.visible[0, [1, 5, 0]] / own.seen[0] * error
            if year in (0, years) or rng.random() < 0.8:
                counts[2000 + year] = np.rint(seen)
            if year < years:
                effort = rate * rng.lognormal(0, 0.2) + (0.2 if self.pulsed and 5 <= year < 8 else 0)
                effort *= 0.3 if self.pulsed and year >= 8 else 1
                self.cull(effort * 1.2 * seen / own.seen[0])
        culls = self.model.yearly().set_index("year")[[f"culled_{name}" for name in self.species.names]]
        self.history = history_of(pd.DataFrame(counts, CLASSES).T, culls.set_axis(CLASSES, axis=1).astype(float))

    def classes(self):
        deer = self.model.individuals()
        return np.bincount(np.where(deer["age"] == 0, 2, deer["sex"] == "male"), minlength=3)

    def cull(self, numbers):
        self.quotas = dict(zip(self.species.names, map(float, numbers), strict=True))
        self.model.step()


def prior_totals(history, rng):
    """The herd that the last count alone would suggest, from the prior on what counts miss."""
    unknowns = rng.normal(MEAN, SPREAD, (DRAWS, len(MEAN)))
    counted = history.counted()
    last = counted[~np.isnan(counted)][-1:]
    return last * (1 + np.exp(-unknowns[:, 0])) * rng.lognormal(0, np.exp(unknowns[:, -1])) if len(last) else last


def assess(seed, wrong=False, planning=True):
    truth = Truth(seed, wrong=wrong)
    today, rng = truth.classes().sum(), np.random.default_rng(seed)
    low, middle, high = np.quantile(fit(truth.species, truth.history, rng).totals, [0.05, 0.5, 0.95])
    before = np.quantile(prior_totals(truth.history, rng), [0.05, 0.95])
    found = {"covered": low <= today <= high, "width": (high - low) / max(np.ptp(before), 1), "pulsed": truth.pulsed}
    if planning:
        aim = Aim(0.7 * middle, 4, True, (0.5, 0.8)[seed // 2 % 2])
        plan = plan_for(truth.species, truth.history, aim, 10, "home", seed, 1, None)
        for numbers in plan.culls[truth.species.names].to_numpy():
            truth.cull(numbers)
        found |= {"asked": aim.chance, "claimed": plan.chance, "met": truth.classes().sum() <= aim.target}
        found["warned"] = any("mmigration" in warning for warning in plan.warnings)
    return found
