"""The one rounding rule: half up, away from zero."""

from typing import Any

import numpy as np


def round_half_up(values: Any, places: int) -> Any:
    """Round a number, array or column as a calculator would: 2.675 gives 2.68."""
    scale = 10.0**places
    scaled = np.abs(values) * scale
    # A decimal half is often stored a hair below one half. The nudge outweighs the error that
    # the pipeline's arithmetic gathers, and is capped so that it cannot move a large sum.
    nudge = np.minimum(scaled * 1e-13, 1e-6)
    return np.sign(values) * np.floor(scaled + 0.5 + nudge) / scale + 0.0
