import pytest

from revisions.folder.loading import read_folder, store_folder
from tests.filings.steps import filed, give_reasons
from tests.pricing.steps import command
from tests.stored import built_once

from .steps import files


@pytest.fixture
def revision(cast):
    def applied():
        loaded = store_folder(read_folder(files()), None)
        command("apply_worksheets", "test", "rating-values=values", "assigned-risk=multiple")
        # For the selected D-ratio.
        give_reasons(cast)
        return loaded

    return built_once("rating values", applied)


@pytest.fixture
def filing(cast, revision):
    return built_once("rating values, filed", lambda: filed(cast, held="loss_costs"))
