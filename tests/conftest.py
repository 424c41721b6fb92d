import os
import shutil

import pytest
from hypothesis import HealthCheck, settings
from support.common import missing

from canonica_cas.backends.discovery import FORM, SINGULAR

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["system", "wheel"])
def form_path(request):
    """Each FORM in turn: the system's (Debian has 4.3) and the wheel's 5."""
    if request.param == "wheel":
        found = FORM.from_wheel()
        return found.path if found else missing("the wheel form-bin")
    return shutil.which("form", path=os.defpath + ":/usr/local/bin") or missing("the system's FORM")


@pytest.fixture
def singular_path():
    found = SINGULAR.find()
    return found.path if found else missing("Singular")
