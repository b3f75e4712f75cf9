import os
import shutil

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.commands import EXAMPLE, ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("EXAMPLES", "100")),
    phases=[Phase.explicit, Phase.generate],  # problems come from one number, which cannot shrink
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real rounds are not beside the project, in ../shared/data")
    return folder


@pytest.fixture
def example(tmp_path):
    """A copy of the example round that a test may edit."""
    return shutil.copytree(EXAMPLE, tmp_path / "round")


@pytest.fixture
def place(tmp_path):
    """Where a ledger can be made."""
    return str(tmp_path / "ledger.db")
