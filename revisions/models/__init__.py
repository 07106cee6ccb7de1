from .revisions import Factor, Loading, PresentPurePremium, Reason, Relativity, Release, Revision
from .runs import Comparison, Export, Result, Run, Scenario, Snapshot

__all__ = [
    "Comparison",
    "Export",
    "Factor",
    "Loading",
    "PresentPurePremium",
    "Reason",
    "Relativity",
    "Release",
    "Result",
    "Revision",
    "Run",
    "Scenario",
    "Snapshot",
]
