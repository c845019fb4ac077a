import json

import pytest
import sriw


def test_merge_joins_answers_and_their_files(tmp_path):
    shards = [sriw.estimate(model="ring2", f=lambda x: x[:, 0], budget=200, shard=f"{i}/2") for i in range(2)]
    path = tmp_path / "1.json"
    path.write_text(json.dumps(shards[1].details))
    joined = sriw.merge([path, shards[0]])
    assert joined.estimate == pytest.approx((shards[0].estimate + shards[1].estimate) / 2)
    assert "2 shards" in joined.text
    with pytest.raises(sriw.InputError, match="1/2 is missing"):
        sriw.merge(shards[:1])
    with pytest.raises(sriw.InputError, match="not the answer of a shard"):
        sriw.merge([joined])
    with pytest.raises(sriw.InputError, match="a list"):
        sriw.merge(joined)
