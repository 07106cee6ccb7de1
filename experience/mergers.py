"""Where a merged class's experience goes."""

import pandas as pd


class CircleError(ValueError):
    def __init__(self, chain: list[str]) -> None:
        super().__init__(f"Mergers run in a circle: {' → '.join(chain)}.")
        self.code = chain[0]


def key_classes(classes: pd.DataFrame) -> dict[str, str]:
    """Each code's key class, following chains. A class that is not merged is its own."""
    merged_into = dict(zip(classes["code"].tolist(), classes["merged_into"].tolist(), strict=True))
    keys = {}
    for code in merged_into:
        chain = [code]
        while following := merged_into.get(chain[-1]):
            if following in chain:
                raise CircleError([*chain, following])
            chain.append(following)
        keys[code] = chain[-1]
    return keys
