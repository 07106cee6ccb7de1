"""The revision folder: a whole revision as plain files. docs/formats.md describes it."""
