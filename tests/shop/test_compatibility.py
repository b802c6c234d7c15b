import pickle

import fjsp_pyg


def test_results_are_of_the_public_classes_and_pickle():
    schedule = pickle.loads(pickle.dumps(fjsp_pyg.solve(fjsp_pyg.generate("plant", 4, 3), "atc", down={"1": 9})))
    assert (type(schedule), type(schedule.instance)) == (fjsp_pyg.Schedule, fjsp_pyg.Instance)
    assert len(schedule.to_dataframe()) == schedule.instance.num_operations


def test_a_notebook_can_complete_every_public_name():
    assert {"solve", "train", "evaluate", "Instance"} <= set(dir(fjsp_pyg))
    assert callable(fjsp_pyg.solve)
