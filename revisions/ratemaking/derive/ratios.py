import math


def ratio(above: float | None, below: float | None) -> float:
    """Blank where either is blank or the divisor is not above zero."""
    return above / below if above is not None and below is not None and below > 0 else math.nan
