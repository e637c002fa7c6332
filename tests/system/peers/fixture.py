"""The `plant` fixture. A test module asks for it with `pytest_plugins = "peers.fixture"`."""

import pytest

from peers.plant import Plant


@pytest.fixture
def plant(site):
    made = Plant(site)
    yield made
    made.close()
