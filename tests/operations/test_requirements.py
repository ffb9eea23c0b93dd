"""`make lowest` tries all the lowest versions. These are the ones that Revma is known to need."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.needs import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
NEEDED = [*map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["s3"])]


@pytest.mark.parametrize(
    ("name", "too_old"),
    [
        ("gunicorn", "25.0.3"),  # It lacks --no-control-socket.
        ("django-allauth", "65.10.0"),  # It lacks ALLAUTH_TRUSTED_PROXY_COUNT.
        ("defusedxml", "0.7.0"),  # Its parser raises another error than the one it names.
    ],
)
def test_a_version_that_does_not_work_is_not_allowed(name, too_old):
    assert too_old not in next(each.specifier for each in NEEDED if each.name == name)


def test_the_pinned_requirements_meet_every_need_and_have_s3():
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    pinned = dict(line.split()[0].split("==") for line in lines)
    assert [str(each) for each in NEEDED if pinned.get(each.name, "0") not in each.specifier] == []
    assert "boto3" in pinned
