import pytest

from cflib.study.folders import Study
from tests.study.cells import run_benchmark


@pytest.fixture(scope="session")
def studied(tmp_path_factory, kept_workers):
    """A folder with the saved results of a very small study."""
    root = tmp_path_factory.mktemp("studied")
    half = {"history": 20, "questions": 2, "time_limit": 60, "methods": {"regions": "highs", "knn": "highs"}}
    settings = {"seed": 0, "dc": half | {"cases": {"case5": {}, "case14": {}}}}
    with kept_workers():
        run_benchmark(Study("tiny", settings, jobs=1, root=root), "dc")
    return root
