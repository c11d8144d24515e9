"""What tells the workbook's aids from a study's tables, and from sheets of the user's own."""

from mkarns.network.tables import TABLES
from mkarns.sheets.sheets import plain

# Workbooks in users' hands have these in their first cell, so they must not change.
INSTRUCTIONS_TITLE = "How to fill in this mkarns study"
LISTS_TITLE = "mkarns makes its drop-down lists here"


def is_aid(name: str, first_cell: object) -> bool:
    """It goes by the first cell, since anybody may name a sheet `instructions`."""
    return plain(name) not in TABLES and first_cell in (INSTRUCTIONS_TITLE, LISTS_TITLE)
