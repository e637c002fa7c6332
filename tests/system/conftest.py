"""Fixtures and markers of the system tests. Tests share nothing, so they may run in parallel."""

import os
import pathlib

import pytest

from harness import BUILD, PROJECT, Site


def pytest_runtest_setup(item):
    if item.get_closest_marker("root") and os.geteuid() != 0:
        pytest.skip("needs root")
    if item.get_closest_marker("unsanitized") \
            and b"__asan_init" in (BUILD / "bin" / "frontal").read_bytes():
        pytest.skip("AddressSanitizer replaces the allocator and memory locking")


@pytest.fixture
def new_site():
    """Makes sites. A program that crashed in one, or that a sanitizer blamed, fails the test."""
    sites = []

    def make():
        sites.append(Site())
        return sites[-1]

    yield make
    faults = []
    for made in reversed(sites):
        print(made.log())
        faults += made.close()
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)


@pytest.fixture
def site(new_site):
    return new_site()


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public reference data."""
    folder = PROJECT / pathlib.Path(os.environ.get("FRONTAL_REFERENCE_DATA", "../shared/data"))
    if not folder.is_dir():
        pytest.skip("no reference data: set FRONTAL_REFERENCE_DATA to its folder")
    return folder.resolve()
