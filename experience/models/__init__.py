from .calls import Call, Carrier, PolicyYear, RememberedLayout
from .manuals import Classification, Manual, PresentRate, State, UnderwritingRule
from .reports import Card, PackedRows, Report, Withdrawal
from .submissions import Audit, AuditFinding, Clearance, Submission

__all__ = [
    "Audit",
    "AuditFinding",
    "Call",
    "Card",
    "Carrier",
    "Classification",
    "Clearance",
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
