from importlib import import_module

from django.apps import AppConfig


class RevisionsConfig(AppConfig):
    name = "revisions"

    def ready(self) -> None:
        # Connects the receivers that hear of changed cards and manuals, and of erased people.
        import_module("revisions.editing.changes")
        import_module("revisions.committee.mergers")
        import_module("revisions.committee.names")
        # Offers the uploads of a revision's own tables.
        import_module("revisions.editing.uploads")
        import_module("revisions.filings.timeline.intakes")
        # Ends a person's tokens with them.
        import_module("revisions.filings.tokens")
        # Gives the worksheets each state's changes in rate level.
        import_module("revisions.filings.timeline.rate_history")
