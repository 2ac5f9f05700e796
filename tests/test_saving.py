import pytest
from making import random_scenario, short_rum, simple
from pandas.testing import assert_frame_equal

from abm import DeerModel, InputError
from agents import Deer


class Wary(Deer):
    def __init__(self, model):
        super().__init__(model)
        self.boldness, self.escapes = self.random.random(), []
        self.mating_preference = model.rng.uniform(0.5, 2)

    def face_harvest(self):
        if self.random.random() < self.boldness:
            super().face_harvest()
        else:
            self.escapes.append(self.model.year)


def assert_resumes_exactly(scenario, path, replicate=0, **code):
    model = DeerModel(scenario, replicate=replicate, pedigree=True, **code)
    for _ in range(2):
        model.step()
    model.save(path)
    again = DeerModel.load(path, **code)
    for each in (model, again):
        each.run_model()
    for table in ("yearly", "individuals", "pedigree"):
        assert_frame_equal(getattr(model, table)(), getattr(again, table)(), check_exact=True)
    return model, again


@pytest.mark.parametrize("seed", range(8))
def test_a_saved_model_goes_on_exactly(tmp_path, seed):
    scenario = random_scenario(seed).changed({"genetics": {"loci": 9, "frequencies": [0.2, 0.3, 0.5]}})
    assert_resumes_exactly(scenario, tmp_path / "saved", replicate=[3, 4] if seed % 2 else 0)


def test_a_users_attributes_and_random_numbers_go_on_too(tmp_path):
    model, again = assert_resumes_exactly(short_rum(), tmp_path / "saved", deer_class=Wary)
    assert model.agents.get(["boldness", "escapes"]) == again.agents.get(["boldness", "escapes"])
    assert model.steps == again.steps
    with pytest.raises(InputError, match="deer_class"):
        DeerModel.load(tmp_path / "saved")


def test_nothing_is_lost_by_a_save(tmp_path):
    model = DeerModel(simple())
    model.save(tmp_path / "saved")
    with pytest.raises(InputError, match="force"):
        model.save(tmp_path / "saved")
    model.agents.set("friend", object())
    with pytest.raises(InputError, match="friend"):
        model.save(tmp_path / "saved", force=True)
    assert DeerModel.load(tmp_path / "saved").year == 0
