import pickle

import fjsp_pyg
from fjsp_pyg.env import EnvConfig
from fjsp_pyg.nn import ModelConfig
from tests.helpers import FORMATS


def test_objects_that_the_first_release_pickled_still_work():
    stored = pickle.loads((FORMATS / "objects_v1.pickle").read_bytes())
    kinds = fjsp_pyg.Instance, fjsp_pyg.Schedule, fjsp_pyg.Policy, EnvConfig, ModelConfig
    assert tuple(map(type, stored.values())) == kinds
    assert (stored["env"], stored["model"]) == (EnvConfig(), ModelConfig())
    assert stored["schedule"].makespan == 12
    assert "Makespan 12," in str(stored["schedule"])
    schedule = fjsp_pyg.solve(stored["shop"], "policy", policy=stored["policy"], from_plan=stored["schedule"], now=2)
    assert fjsp_pyg.check(stored["shop"], schedule.to_dataframe()) == []


def test_results_are_of_the_public_classes_and_pickle():
    schedule = pickle.loads(pickle.dumps(fjsp_pyg.solve(fjsp_pyg.generate("plant", 4, 3), "atc", down={"1": 9})))
    assert (type(schedule), type(schedule.instance)) == (fjsp_pyg.Schedule, fjsp_pyg.Instance)
    assert len(schedule.to_dataframe()) == schedule.instance.num_operations


def test_a_notebook_can_complete_every_public_name():
    assert {"solve", "train", "evaluate", "Instance"} <= set(dir(fjsp_pyg))
    assert callable(fjsp_pyg.solve)
