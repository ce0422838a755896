from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from simbench.simulation import estimates_file

pytestmark = pytest.mark.oldest


@pytest.mark.parametrize("points", [[{}], [{"point": 0}, {"point": 1}]])
def test_the_first_estimates_are_those_of_the_whole_table(points, monkeypatch, tmp_path):
    monkeypatch.setattr(estimates_file, "ROW_GROUP", 10)
    path, rng = tmp_path / "estimates.parquet", np.random.default_rng(1)
    with closing(estimates_file.EstimatesWriter(path, points[0] | {"protocol": ""}, [])) as writer:
        for labels in [point | {"protocol": name} for point in points for name in "ab"]:
            writer.write(labels, {"status": rng.integers(0, 2, 25), "n": rng.random(25)})
    wanted = pd.read_parquet(path).query("replicate < 7 and status == 'ok'")
    point = points[-1].get("point")
    wanted = wanted if point is None else wanted[wanted.point == point]
    found = estimates_file.first_estimates(path, 7, point)
    assert len(found) and found.to_dict("records") == wanted.to_dict("records")
