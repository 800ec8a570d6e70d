import pytest

from benchmarks.serving import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("served") / "store") as served:
        yield served
    assert served.errors == ""
