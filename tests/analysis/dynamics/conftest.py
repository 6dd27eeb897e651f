import pytest

from tests.analysis.dynamics.models import CASES, case


@pytest.fixture(scope="package", params=CASES)
def example(request):
    """A model and its values. The tests of one model run together, while its analysis is still cached."""
    return case(request.param)
