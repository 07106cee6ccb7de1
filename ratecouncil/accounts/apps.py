from importlib import import_module

from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "ratecouncil.accounts"

    def ready(self) -> None:
        # Connects the receivers that find a person's invitations and reset links.
        import_module("ratecouncil.accounts.resets")
