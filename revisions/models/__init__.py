from .revisions import Disclosure, Factor, Loading, PresentPurePremium, Reason, Relativity, Release, Revision
from .runs import Comparison, Export, Result, Run, Scenario, Snapshot

__all__ = [
    "Comparison",
    "Disclosure",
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
