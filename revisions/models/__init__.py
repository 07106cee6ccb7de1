from .revisions import Factor, Loading, PresentPurePremium, Revision
from .runs import Comparison, Export, Run, Scenario, Snapshot

__all__ = [
    "Comparison",
    "Export",
    "Factor",
    "Loading",
    "PresentPurePremium",
    "Revision",
    "Run",
    "Scenario",
    "Snapshot",
]
