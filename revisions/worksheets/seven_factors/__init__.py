"""Greene's conversion of 1923: payroll, five kinds of indemnity, and medical."""
