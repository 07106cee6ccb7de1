import pytest

from tests.folders import ADOPTED, load, two_states
from tests.stored import built_once

from .steps import RULES, filed


@pytest.fixture
def revision(cast):
    return load(
        two_states({"minimum_premium": {"constant": 10, "multiple": 100}}, selections=ADOPTED, rules=RULES)
    )


@pytest.fixture
def filing(cast, revision):
    """Rates of 1.25, 2.50 and 0.63, from 1.00, 2.50 and 0.50, on payrolls of 1, 1 and 2 million."""
    return built_once("two states, filed", lambda: filed(cast))
