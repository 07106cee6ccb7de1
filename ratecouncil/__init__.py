"""Settings, accounts, jobs, the audit log and what every page shares."""
