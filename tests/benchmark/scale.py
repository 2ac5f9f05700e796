"""Time and memory as the work grows: python tests/benchmark/scale.py [CASE ...]. Medians of five runs in turn."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parents[1]))

from making import EVERYTHING

from abm import Scenario
from experiments import run, sweep

WORKLOAD = Path(__file__).parent / "workload.toml"
RUM_SELECT = {"patches.*.harvest.select": {"groups": ["stags"], "largest_first": True}}


def moose(animals=10_000, years=100, patches=1, loci=0, replicates=1):
    patch = {"area_km2": 1, "start": animals, "harvest": {"rule": "threshold", "keep": {"herd": animals}}}
    changes = {"run.years": years, "run.replicates": replicates, "genetics.loci": loci}
    return Scenario.load(WORKLOAD, changes | {"patches": dict.fromkeys(map(str, range(patches)), patch)})


def scotland():
    """Rum's rates and weather on a ring of 1,000 estates, with room for 400 deer on each."""
    estate = Scenario.load("rum").to_dict()["patches"]["focal"] | {"area_km2": 14.5}
    estate["start"] = {sex: [round(0.93 * n) + 1 for n in heads] for sex, heads in estate["start"].items()}
    patches = {str(n): estate | {"routes": [str((n - 1) % 1000), str((n + 1) % 1000)]} for n in range(1000)}
    return Scenario.load("rum", {"patches": patches, "run.burn_in": 0, "run.years": 100, "run.replicates": 1})


def everything(animals, years, replicates):
    select = {"patches.0.harvest.select": {"groups": ["herd"], "largest_first": True}, "trait.mean.female": 500}
    crowding = {
        "condition.usual_density": 1,
        "condition.birth_density": -1e-9,
        "life.fecundity": [0, 0, 1.2, 1.2, 1.2, 1.3, 1.3],
    }
    return moose(animals, years, replicates=replicates).changed(EVERYTHING | select | crowding)


CASES = {
    "scotland": {"1,000 estates": scotland},
    "genes": {"100,000 animals, 1,000 loci": lambda: moose(100_000, 50, loci=1000)},
    "individuals": {
        "all off": lambda: moose(1000, 200, replicates=50),
        "all on": lambda: everything(1000, 200, 50),
        "Rum, all off": lambda: Scenario.load("rum", {"run.replicates": 300, "run.burn_in": 0, "run.years": 60}),
        "Rum, all on": lambda: Scenario.load(
            "rum", EVERYTHING | RUM_SELECT | {"run.replicates": 300, "run.burn_in": 0, "run.years": 60}
        ),
        "all on, a million animals": lambda: everything(1_000_000, 10, 1),
    },
    "animals": {f"{n:,}": lambda n=n: moose(n) for n in (10_000, 100_000, 1_000_000)},
    "years": {f"{n:,}": lambda n=n: moose(years=n) for n in (1000, 10_000)},
    "patches": {f"{n:,}": lambda n=n: moose(400, patches=n) for n in (100, 1000)},
    "loci": {f"{n:,}": lambda n=n: moose(2000, loci=n) for n in (1000, 10_000, 100_000)},
    "replicates": {f"{n:,}": lambda n=n: moose(1000, replicates=n) for n in (100, 1000)},
    "sweep": {f"{p} points, {r:,} replicates": (p, r) for p, r in ((10, 300), (100, 300), (10, 3000))},
}


def measure(case, name):
    job = CASES[case][name]
    scenario = moose(200, 20, replicates=job[1]) if case == "sweep" else job()
    run(scenario.changed({"run.years": 1, "run.replicates": 1}), jobs=1)  # load the compiled code
    began = time.perf_counter()
    if case == "sweep":
        work = sweep(scenario, {"run.seed": range(job[0])}, jobs=1)["total"].sum() * 20 * job[1]
    else:
        work = run(scenario, jobs=1).yearly["total"].sum()
    return time.perf_counter() - began, float(work), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_a_new_process(case, name):
    return json.loads(subprocess.check_output([sys.executable, __file__, "--one", case, name]))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(*sys.argv[2:])))
        sys.exit()
    for case in sys.argv[1:] or CASES:
        rounds = [{name: in_a_new_process(case, name) for name in CASES[case]} for _ in range(5)]
        for name in CASES[case]:
            seconds, work, peak = map(median, zip(*(each[name] for each in rounds), strict=True))
            print(
                f"{case}, {name}: {seconds:.2f} s, {work / 1e6:.1f} M animal-years, {work / seconds / 1e6:.1f} "
                f"M a second, {peak:.0f} MB"
            )
