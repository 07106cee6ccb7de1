from .calls import Call, Carrier, CarrierMerger, FormerName, PolicyYear, RememberedLayout
from .manuals import Classification, Manual, PresentRate, State, UnderwritingRule
from .reports import Card, PackedRows, Report, Withdrawal
from .submissions import Audit, AuditFinding, Clearance, Imprint, Submission

__all__ = [
    "Audit",
    "AuditFinding",
    "Call",
    "Card",
    "Carrier",
    "CarrierMerger",
    "Classification",
    "Clearance",
    "FormerName",
    "Imprint",
    "Manual",
    "PackedRows",
    "PolicyYear",
    "PresentRate",
    "RememberedLayout",
    "Report",
    "State",
    "Submission",
    "UnderwritingRule",
    "Withdrawal",
]
