from .revisions import Factor, Loading, PresentPurePremium, Reason, Relativity, Revision
from .runs import Comparison, Export, Run, Scenario, Snapshot

__all__ = [
    "Comparison",
    "Export",
    "Factor",
    "Loading",
    "PresentPurePremium",
    "Reason",
    "Relativity",
    "Revision",
    "Run",
    "Scenario",
    "Snapshot",
]
