"""The audit rules that look beyond one cell. Data frames in, findings out; no database."""
