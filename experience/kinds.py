"""Kinds of injury, and the columns of a Schedule Z card."""

KINDS = {
    "death": "Death",
    "permanent_total": "Permanent total",
    "major_partial": "Major permanent partial",
    "minor_partial": "Minor permanent partial",
    "permanent_partial": "Permanent partial (not split)",
    "temporary": "Temporary",
    "indeterminate": "Indeterminate",
    "other_indemnity": "Other indemnity (not split)",
    "medical": "Medical",
}
# The kinds whose every case is listed. A claim of any other kind may be.
CASE_KINDS = ("death", "permanent_total", "indeterminate")

SERIOUS_KINDS = ("death", "permanent_total", "major_partial")

REPORT_KEY = ["carrier", "state", "policy_year", "report"]
EXPOSURE = ["payroll", "payroll_ex_medical", "premium"]
COUNTS = [f"{kind}_cases" for kind in KINDS]
LOSSES = [f"{kind}_losses" for kind in KINDS]
FIGURES = [*EXPOSURE, *(column for pair in zip(COUNTS, LOSSES, strict=True) for column in pair)]
