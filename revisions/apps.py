from importlib import import_module

from django.apps import AppConfig


class RevisionsConfig(AppConfig):
    name = "revisions"

    def ready(self) -> None:
        # Connects the receivers that hear of changed cards and manuals.
        import_module("revisions.changes")
