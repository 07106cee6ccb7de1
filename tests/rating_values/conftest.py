import pytest

from revisions.folder.loading import read_folder, store_folder
from tests.filings.steps import give_reasons
from tests.pricing.steps import command
from tests.stored import loaded_once

from .steps import files


@pytest.fixture
def revision(cast):
    def applied():
        loaded = store_folder(read_folder(files()), None)
        command("apply_worksheets", "test", "rating-values=values", "assigned-risk=multiple")
        return loaded

    loaded = loaded_once("rating values", applied)
    # For the selected D-ratio.
    give_reasons(cast)
    return loaded
