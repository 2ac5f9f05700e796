"""What a Mesa user expects of a model and its agents."""

import copy
import gc
import inspect
import pickle
import weakref

import mesa
import pytest
from making import short_rum, simple
from pandas.testing import assert_frame_equal

from abm import DeerModel, InputError
from agents import Deer


def test_agent_sets_see_the_living_herd():
    model = DeerModel(short_rum())
    model.step()
    table = model.individuals()
    assert all(isinstance(deer, mesa.Agent) for deer in model.agents)
    assert model.agents.get("unique_id") == table["unique_id"].tolist()
    assert model.agents.groupby("patch").count() == table["patch"].value_counts().to_dict()
    assert model.agents.select(lambda d: d.sex == "male").agg("age", sum) == table.query("sex == 'male'")["age"].sum()
    assert list(model.agent_types) == [Deer]
    assert len(model.agents_by_type[Deer]) == len(table)


def test_a_deer_keeps_its_identity_and_attributes_and_leaves_when_it_dies():
    model = DeerModel(simple({"genetics.loci": 3}))
    before = {deer.unique_id: (deer, deer.age, deer.genotype.tolist()) for deer in model.agents}
    model.agents.set("tag", "founder")
    for _ in range(3):
        model.step()
    living = {deer.unique_id: deer for deer in model.agents}
    assert 0 < len(living.keys() & before.keys()) < len(before)
    for number, (deer, age, genotype) in before.items():
        assert (deer.alive, deer.tag, deer.genotype.tolist()) == (number in living, "founder", genotype)
        assert not deer.alive or (living[number] is deer and deer.age == age + 3)


def test_writes_reach_the_herd_and_the_books():
    model = DeerModel(short_rum())
    model.step()
    moved, removed, *_ = model.agents.select(lambda deer: deer.patch == "focal")
    moved.patch, moved.age, moved.sex, moved.mating_preference = "neighbour", 30, "male", 2.5
    removed.remove()
    row = model.individuals().set_index("unique_id").loc[moved.unique_id]
    assert row[["patch", "age", "sex", "mating_preference"]].tolist() == ["neighbour", 30, "male", 2.5]
    model.step()
    first, second = (rows for _, rows in model.yearly().set_index("patch").groupby("year"))
    assert first.eval("total + born + immigrated - died - culled - emigrated").tolist() == second["total"].tolist()
    with pytest.raises(InputError, match="focal"):
        moved.patch = "fokal"


def test_data_collector_records_the_model_and_its_agents():
    model = DeerModel(simple())
    model.datacollector = mesa.DataCollector({"n": lambda m: len(m.agents)}, {"age": "age", "mother": "mother"})
    for _ in range(4):
        model.datacollector.collect(model)
        model.step()
    totals = model.yearly()["total"].tolist()
    assert model.datacollector.get_model_vars_dataframe()["n"].tolist() == totals
    assert model.datacollector.get_agent_vars_dataframe().groupby("Step")["age"].count().tolist() == totals


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_batch_run_works_through_the_replicate_argument():
    scenario = simple()
    options = {"rng": [None]} if "rng" in inspect.signature(mesa.batch_run).parameters else {}
    rows = mesa.batch_run(DeerModel, {"scenario": scenario, "replicate": [0, 1]}, display_progress=False, **options)
    for row, replicate in zip(rows, (0, 1), strict=True):
        model = DeerModel(scenario, replicate=replicate)
        model.run_model()
        assert (row["year"], row["total"]) == (10, len(model.individuals()))


@pytest.mark.parametrize("watched", [False, True])
@pytest.mark.parametrize("duplicate", [lambda model: pickle.loads(pickle.dumps(model)), copy.deepcopy])
def test_a_copied_model_goes_on_exactly(watched, duplicate):
    model = DeerModel(short_rum({"genetics.loci": 70}))
    model.step()
    if watched:
        model.agents.set("tag", 7)
    twin = duplicate(model)
    for _ in range(4):
        model.step()
        twin.step()
    assert_frame_equal(model.yearly(), twin.yearly(), check_exact=True)
    assert model.agents.get("unique_id") == twin.agents.get("unique_id")
    assert hasattr(next(iter(twin.agents)), "tag") == watched


def test_an_unwatched_run_makes_no_agents_and_a_watched_one_can_release_them():
    def deer_objects():
        gc.collect()
        return sum(type(thing) is Deer for thing in gc.get_objects())

    before, model = deer_objects(), DeerModel(simple())
    model.step()
    assert deer_objects() == before
    assert len(model.agents) == deer_objects() - before
    model.release_agents()
    assert deer_objects() == before


def test_a_watched_model_can_be_freed():
    model = DeerModel(simple())
    assert model.agents
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
