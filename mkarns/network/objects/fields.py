"""The kinds of field that a study's rows have, each with its rule."""

from collections.abc import Set
from typing import Annotated

from mkarns.fields.rules import Checked, Key, Label, ModeSet, Number, Text

Id = Annotated[str, Key()]
Name = Annotated[str, Text()]
Phrase = Annotated[str, Label()]
Amount = Annotated[float, Number()]
Units = Annotated[int, Number(high=1e9, whole=True)]
Share = Annotated[float, Number(high=1)]
Period = Annotated[int, Number(low=1, whole=True)]
Year = Annotated[int, Number(high=9999, whole=True)]
Latitude = Annotated[float, Number(-90, 90)]
Longitude = Annotated[float, Number(-180, 180)]
Modes = Annotated[Set[str], ModeSet()]

CountyId = Annotated[str, Key(("counties",))]
CommodityId = Annotated[str, Key(("commodities",))]
ScenarioId = Annotated[str, Key(("scenarios",))]
AssetId = Annotated[str, Key(("equipment", "storage"))]
ModeId = Annotated[str, Key(("modes",))]
PlaceId = Annotated[str, Key(("counties", "ports"))]
StageId = Annotated[str, Key(("stages",))]


class Row(Checked):
    """Any part of a study."""

    __slots__ = ()
