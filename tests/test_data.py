import pytest

from tests import data


@pytest.mark.parametrize(("required", "outcome"), [("", pytest.skip.Exception), ("1", pytest.fail.Exception)])
@pytest.mark.parametrize("need", [data.data_file, data.require_fleet])
def test_missing_data_is_a_skip_unless_it_is_required(monkeypatch, tmp_path, need, required, outcome):
    monkeypatch.setenv("CFLIB_DATA", str(tmp_path))
    monkeypatch.setenv("CFLIB_REQUIRE_DATA", required)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="needs absent") as raised:
        need("absent")
    assert raised.type is outcome
