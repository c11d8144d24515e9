"""What a dock handles: from the file's own words where it has any, and otherwise from the dock's name."""

import re
from collections.abc import Collection
from functools import cache

import pandas as pd

from mkarns.sources.tables import as_text

CARGO_COLUMNS = ("commodities", "purpose", "mechanicalhandling")
Cargo = frozenset[int] | None
"""SCTG commodities. None is any, since nothing says."""

_NO_CARGO = re.compile(
    r"\b(FERRY|FERRIES|MARINA|YACHT|BOAT CLUB|BOAT DOCK|BOAT RAMP|CASINO|CRUISES?|EXCURSION|PASSENGER"
    r"|RIVERBOATS?|MUSEUM|SCIENCE CENTER|RESTAURANT|FLEETS?|FLEETING|MOORINGS?|ANCHORAGE|REPAIRS?|DRY ?DOCKS?"
    r"|SHIPYARDS?|TOWBOAT|TUG|COAST GUARD|USCG|CORPS OF ENGINEERS|NAVY|NAVAL|POLICE|FIRE ?BOAT|FIRE DEPT"
    r"|SEAFOODS?|FISH|OYSTER|WATER INTAKE)\b"
)
_CARGO = re.compile(r"\b(GRAIN|ELEVATOR|COAL|BULK|CARGO|FERTILIZER|CEMENT|GRAVEL|STONE|ASPHALT|TERMINAL)\b")
_IDLE = re.compile(r"\b(NOT (OPERATED|USED|IN USE|IN OPERATION)|PASSENGERS)\b")
_TRADE = re.compile(r"\b(RECEIPT|SHIPMENT|CARGO|COMMODIT)")
_ANYTHING = re.compile(r"GENERAL CARGO|BULK (MATERIAL|COMMODIT|CARGO)|MISCELLANEOUS|UNKNOWN")
# The words for each run of SCTG commodities. They are model-labelled.
_WORDS = {
    r"GRAIN|CORN\b|WHEAT|SOY|OILSEED|RICE\b|SORGHUM|BARLEY|OATS|FEED\b|FOOD|FARM|AGRICULTUR|VEGETABLE": range(
        1, 10
    ),
    r"SAND|GRAVEL|STONE|LIME|ROCK\b|AGGREGATE|SALT|CLAY|GYPSUM|SLAG|CEMENT|CONCRETE|SUL(PH|F)UR": (
        *range(10, 14),
        31,
    ),
    r"COAL|LIGNITE|COKE|ORES?\b|BAUXITE": (14, 15),
    r"PETROLEUM|GASOLINE|FUEL|DIESEL|CRUDE|ASPHALT|KEROSENE|OILS?\b": range(16, 20),
    r"CHEMICAL|ACID|CAUSTIC|ETHANOL|ALCOHOL": (20, 21, 23, 24),
    r"FERTILI[ZS]ER|AMMONIA|POTASH|PHOSPHATE|UREA": (22,),
    r"LOGS|WOOD|LUMBER|FOREST|PULP|PAPER": range(25, 30),
    r"STEEL|IRON|METAL|ALUMIN|SCRAP": (32, 33, 41),
    r"MACHINERY|MANUFACTURED": (30, *range(34, 41), 43),
}


def cargo_of(rows: pd.DataFrame) -> pd.DataFrame:
    """For each dock: whether it `takes_cargo`, and the `cargo` that it says it handles."""
    texts = rows.reindex(columns=["navunitname", *CARGO_COLUMNS]).apply(as_text)
    read = [_read(*map(str.upper, words)) for words in texts.itertuples(index=False)]
    return pd.DataFrame(read, rows.index, ["takes_cargo", "cargo"])


def _read(name: str, commodities: str, purpose: str, handling: str) -> tuple[bool, Cargo]:
    trades = bool(_TRADE.search(purpose))
    if not trades and _IDLE.search(purpose):
        return False, None
    # A dock that moors boats may name their fuel. Machines are made of steel, and are often driven by diesel.
    said = f"{commodities} {purpose if trades or not _NO_CARGO.search(purpose) else ''}"
    if _ANYTHING.search(said):
        return True, None
    if cargo := _named(said) or _named(re.sub("STEEL|METAL|DIESEL|GASOLINE|CONCRETE|WOOD", "", handling)):
        return True, cargo
    return trades or (not _NO_CARGO.search(purpose) and _takes_cargo(name)), None


@cache
def _named(text: str) -> frozenset[int]:
    return frozenset(
        code for words, codes in _WORDS.items() if re.search(rf"\b({words})", text) for code in codes
    )


def _takes_cargo(name: str) -> bool:
    """A dock is named "OWNER, DOCK". A cargo word in the second part outweighs an owner that only moors barges."""
    own = name.rpartition(",")[2]
    return not _NO_CARGO.search(name) or (bool(_CARGO.search(own)) and not _NO_CARGO.search(own))


def together(cargoes: Collection[object]) -> Cargo:
    """What some docks handle between them. One that does not say may handle anything."""
    said = [cargo for cargo in cargoes if isinstance(cargo, frozenset)]
    return frozenset().union(*said) if len(said) == len(cargoes) else None


def has_rail(notes: Collection[str]) -> bool | None:
    """By some docks' RAILWAY_NOTE: whether any has a track. None if that is not known."""
    said = [
        not re.fullmatch(r"(?i)(none|no|no rail.*)\.?", text) for text in notes if text not in ("", "N/A")
    ]
    return any(said) if any(said) or len(said) == len(notes) else None
