"""Today's terms for the papers': on the pages of a revision with the Current preset."""

from revisions.ratemaking.presets import preset_of
from revisions.ratemaking.settings import Settings

# Whole labels: menus, titles, buttons and headings.
TODAY = {
    "Schedule Z cards": "Class reports",
    "Upload: Schedule Z cards": "Upload: Class reports",
    "Upload the carriers' Schedule Z cards": "Upload the carriers' class reports",
    "Upload the carriers' loss ratio call": "Upload the carriers' financial call",
    "Cards and schedules": "Reported figures",
    "Key a card": "Type in a class report",
    "Cases": "Claims",
    "Individual case reports": "Large claim reports",
    "Upload: Individual case reports": "Upload: Large claim reports",
    "Schedule W": "Expense call",
    "Upload: Schedule W": "Upload: Expense call",
    "Loss ratio call": "Financial call",
    "Upload: Loss ratio call": "Upload: Financial call",
    "Loadings": "Expense provisions",
    "Add a loading": "Add a provision",
    "Enter the expense loadings": "Enter the expense provisions",
    "Upload: Loadings": "Upload: Expense provisions",
    "6. The loadings, and the rate": "6. The expense provisions, and the rate",
    "Amendment": "Benefit level",
    "× Amendment": "× Benefit level",
    "× Future amendment": "× Future benefit change",
    "Audit this card": "Audit this report",
}


def follows_today(settings: Settings) -> bool:
    return preset_of(settings) == "current"
