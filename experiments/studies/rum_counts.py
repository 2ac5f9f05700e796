"""Milner-Gulland, Coulson and Clutton-Brock (2004), on one estate with poor counts: Table 6, and Figures 5 to 7."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from experiments.reports import plots
from experiments.reports.page import Section
from experiments.reports.plots import BLUE, COLOURS, GREEN, GREY, ORANGE
from experiments.studies.checks import DIRECTION_ONLY, NOT_REPRODUCED, Band, Check, Findings, Value, near
from experiments.studies.lab import ENGINES, Lab, value
from experiments.trials.grids import Point

HINDS, STAGS = "patches.{}.harvest.take.hinds", "patches.{}.harvest.take.stags"
POOR = {"every": 7, "bias": 0.8, "cv": 0.2}
# The survey; as published the best targets, income % and realised rates; and from the reference model
# the income %, the realised stag rate and the range of best stag targets.
TABLE_6 = {
    "Perfect": (None, (0.1, 0.75), 100, (0.1, 0.76), None, None, (0.65, 0.8)),
    "Poor": (POOR, (0.13, 0.35), 67, (0.1, 0.22), 68.6, 0.230, (0.35, 0.35)),
    "CV = 0": (POOR | {"cv": 0}, (0.14, 0.35), 72, (0.1, 0.21), 73.2, 0.225, (0.35, 0.4)),
    "Annual": (POOR | {"every": 1}, (0.14, 1), 93, (0.1, 0.43), 93.6, 0.431, (0.95, 1)),
    "Bias = 1": (POOR | {"bias": 1}, (0.11, 0.25), 67, (0.1, 0.2), 68.1, 0.207, (0.25, 0.3)),
    "Autumn": (POOR | {"season": "autumn"}, (0.11, 0.3), 73, (0.09, 0.29), 74.3, 0.275, (0.3, 0.3)),
}
FIGURE_7 = {"every": (1, 2, 3, 5, 7, 10), "bias": (0.4, 0.6, 0.8, 1, 1.2, 1.4), "cv": (0, 0.1, 0.2, 0.3, 0.4)}
TARGETS = [rate / 100 for rate in range(21)]


def policy(hinds: float, stags: float, patch: str = "focal") -> Point:
    return {HINDS.format(patch): hinds, STAGS.format(patch): stags}


def line_of(key: str, rates: Sequence[float], patches: Sequence[str] = ("focal",)) -> list[Point]:
    return [{key.format(patch): rate for patch in patches} for rate in rates]


def optimum_checks(
    name: str, published: Sequence[float], found: list[Point], patch: str = "focal",
    hinds: Band | None = None, stags: Band | None = None,
) -> list[Check]:  # fmt: skip
    """Income is flat near its best, so a hind rate may be out by 0.02 and a stag rate by 0.1."""
    return [
        Check(
            f"{name}: best rate for {group}", printed, near(printed, reach),
            Value(found[0][key.format(patch)]), Value(found[1][key.format(patch)]), reference=reference, step=reach,
        )
        for group, key, printed, reach, reference in (
            ("hinds", HINDS, published[0], 0.02, hinds), ("stags", STAGS, published[1], 0.1, stags),
        )
    ]  # fmt: skip


def _surveyed(survey: object) -> Point:
    return {"patches.focal.harvest.survey": survey} if survey else {}


def _best(lab: Lab, survey: object, twin: bool, replicates: int) -> Point:
    hinds = [rate / 100 for rate in range(6, 19)] + [0.2, 0.22, 0.24, 0.27, 0.3]
    lines = [line_of(STAGS, [rate / 20 for rate in range(2, 21)]), line_of(HINDS, hinds)]
    scenario = lab.preset("rum-single", {"run.replicates": replicates} | _surveyed(survey))
    return lab.climb(scenario, policy(0.1, 0.1), lines, lambda outcome: value(outcome, "income").mean, twin)


def study(lab: Lab) -> Findings:
    scenario, checks = lab.preset("rum-single", lab.replicates(4000, 250)), []
    points = [policy(*row[1]) | _surveyed(row[0]) for row in TABLE_6.values()] + [policy(0.15, 0.15) | _surveyed(POOR)]
    found = [lab.outcomes(scenario, points, twin) for twin in ENGINES]
    for number, (row, (survey, best, share, realised, known_share, known_rate, stags)) in enumerate(TABLE_6.items()):
        name, pair = f"Table 6, {row}", [each[number] for each in found]
        if known_share:
            matrix, agents = ((value(each[number], "income") / value(each[0], "income")).times(100) for each in found)
            reference = near(known_share, share=0.04)
            checks.append(
                Check(f"{name}: income, % of perfect", share, near(share, 5), matrix, agents, reference=reference)
            )
        for group, printed, known in zip(("hinds", "stags"), realised, (None, known_rate), strict=True):
            matrix, agents = (value(outcome, f"{group}_cull_rate") for outcome in pair)
            claim, band = f"{name}: realised rate for {group}", near(printed, 0.02)
            checks.append(Check(claim, printed, band, matrix, agents, reference=near(known, 0.015) if known else None))
        if not lab.quick:
            searched = [_best(lab, survey, twin, 400) for twin in ENGINES]
            checks += optimum_checks(name, best, searched, stags=Band(stags[0] - 0.05, stags[1] + 0.05))
    for measure, claim, printed, band, reference in (
        ("income", "income", 1309, near(1309, share=0.15), near(1397, share=0.04)),
        ("hinds_cull_rate", "realised rate for hinds", 0.1, near(0.1, 0.02), near(0.1, 0.015)),
        ("stags_cull_rate", "realised rate for stags", 0.1, near(0.1, 0.02), near(0.1, 0.015)),
    ):
        matrix, agents = (value(each[-1], measure) for each in found)
        checks.append(
            Check(f"A 15% target with poor counts: {claim}", printed, band, matrix, agents, reference=reference)
        )
    matrix, agents = ((value(each[-1], "income") / value(each[1], "income")).times(100) for each in found)
    checks.append(
        Check(
            "A 15% target with poor counts: income, % of the best",
            63,
            near(63, 5),
            matrix,
            agents,
            no_effect=100,
            expected=DIRECTION_ONLY,
        )
    )
    if lab.quick:
        return Findings(checks, [])
    figures = [
        Section("Figure 5: what poor counts do to the hind cull", "From the agents.", _figure_5(lab)),
        Section("Figure 6: income under poor counts", "A line for each stag target, from the agents.", _figure_6(lab)),
        Section("Figure 7: the quality of counts", "Each point has its best targets searched for.", _figure_7(lab)),
    ]
    return Findings(checks + _flatness(lab), figures)


def _curve(lab: Lab, survey: object, stags: float, measure: str, twin: bool = False) -> list[Value]:
    scenario = lab.preset("rum-single", {"run.replicates": 300} | _surveyed(survey))
    return [value(outcome, measure) for outcome in lab.outcomes(scenario, [policy(r, stags) for r in TARGETS], twin)]


def _flatness(lab: Lab) -> list[Check]:
    low, high = ([_curve(lab, POOR, stags, "income", twin) for twin in ENGINES] for stags in (0.2, 0.4))
    worst = [(min(curve[10:16]) / max(curve)).times(100) for curve in low]
    gain = [(max(after) / max(before)).times(100, -100) for before, after in zip(low, high, strict=True)]
    return [
        Check(
            "Figure 6: the worst of hind targets 0.10 to 0.15, % of the best",
            "over 90",
            Band(90, 100),
            worst[0],
            worst[1],
            expected=NOT_REPRODUCED,
        ),
        Check(
            "Figure 6: % gained by raising the stag target from 0.2 to 0.4",
            14,
            near(14, 5),
            gain[0],
            gain[1],
            no_effect=0,
        ),
    ]


@plots.plot
def _figure_5(lab: Lab) -> Figure:
    figure, (density, rate) = plots.panels(["A", "B"], "target share of hinds", "adult hinds per km²", share_y=False)
    for name, survey, colour in (("perfect counts", None, BLUE), ("poor counts", POOR, ORANGE)):
        hinds = np.array(_curve(lab, survey, 0.2, "adult_hinds_per_km2"))[:, 0]
        density.plot(TARGETS, hinds, color=colour, label=name)
        rate.plot(TARGETS, np.array(_curve(lab, survey, 0.2, "hinds_cull_rate"))[:, 0], color=colour)
    density.plot(TARGETS, POOR["bias"] * hinds, ":", color=ORANGE, label="as the manager sees it")
    rate.set_ylabel("realised share")
    return plots.finish(figure)


@plots.plot
def _figure_6(lab: Lab) -> Figure:
    figure, (axes,) = plots.panels([""], "target share of hinds", "income")
    for stags, colour in zip((0.05, 0.1, 0.2, 0.4, 0.6), COLOURS, strict=False):
        mean, error = np.array(_curve(lab, POOR, stags, "income")).T
        plots.shade(axes, np.array(TARGETS), mean - 2 * error, mean + 2 * error, colour)
        axes.plot(TARGETS, mean, color=colour, label=f"stags {stags:g}")
    return plots.finish(figure)


@plots.plot
def _figure_7(lab: Lab) -> Figure:
    figure, panels = plots.panels(["A. Years between counts", "B. Bias", "C. CV"], "", "share", across=3)

    def optimum(survey: object) -> list[float]:
        best = _best(lab, survey, False, 100)
        (outcome,) = lab.outcomes(lab.preset("rum-single", {"run.replicates": 600} | _surveyed(survey)), [best], False)
        return [value(outcome, "income").mean, *best.values()]

    perfect = optimum(None)[0]
    for axes, (key, settings) in zip(panels, FIGURE_7.items(), strict=True):
        rows = np.array([optimum(POOR | {key: setting}) for setting in settings]) / [perfect, 1, 1]
        names = ("income over that with perfect counts", "hind target", "stag target")
        for column, name, colour in zip(rows.T, names, (GREEN, ORANGE, BLUE), strict=True):
            axes.plot(settings, column, "o-", color=colour, label=name, markersize=4)
        axes.axvline(POOR[key], color=GREY, linestyle=":")
    return plots.finish(figure)
