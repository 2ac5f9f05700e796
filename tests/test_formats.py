"""What format 1 stored must open, whole, in every later version. Never regenerate tests/format_1."""

import json
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from abm import DeerModel, InputError, Scenario
from experiments import load, run, sweep
from experiments.trials import bench

STORED = Path(__file__).parent / "format_1"


def assert_same(table, stored):
    assert_frame_equal(table[stored.columns], stored, check_dtype=False, rtol=1e-6)


def test_a_scenario_gives_the_results_that_were_stored_with_it():
    results = load(STORED / "run")
    assert results.scenario == Scenario.load(STORED / "scenario.toml")
    assert_same(run(results.scenario).yearly, results.tables["yearly"])


def test_a_stored_sweep_resumes_with_no_work(tmp_path, monkeypatch):
    shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    monkeypatch.setattr(bench, "try_out", None)
    table = sweep(STORED / "scenario.toml", {"prices.stags": [100, 200]}, out=tmp_path / "sweep")
    assert_same(table, load(STORED / "sweep").tables["sweep"])


def test_a_saved_model_goes_on_as_its_replicate_did():
    model = DeerModel.load(STORED / "model.npz")
    assert model.year == 2
    model.run_model()
    assert_same(model.yearly(), load(STORED / "run").tables["yearly"].query("replicate == 0"))
    assert len(model.pedigree().query("fate == 'alive'")) == len(model.individuals())


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        load(tmp_path)
