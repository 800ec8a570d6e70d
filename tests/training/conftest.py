import pytest

from mistar.training.command import main
from tests.training.runs import arguments


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A run of two epochs, which tests must not change."""
    folder = tmp_path_factory.mktemp("finished")
    main(arguments(folder, "sd2_10x5"))
    return folder
