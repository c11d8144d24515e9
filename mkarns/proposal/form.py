"""The port's workbook: its sheets and their columns. Writing, reading and the docs' reference follow from these."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import NamedTuple

import attrs

from mkarns.errors import Problem
from mkarns.fields import units
from mkarns.fields.columns import Record, column, keyword_record, optional
from mkarns.fields.rules import Flag, IdSet, Label, Number, Text
from mkarns.fields.units import Unit
from mkarns.network.objects.kinds import LUMP_SUM, SHARE

FORMAT = 1
LONGEST_SERVICE = 100
_YEAR = Number(1900, 2200, whole=True, unit=units.CALENDAR_YEARS)
_YEARS = Number(1, LONGEST_SERVICE, whole=True, unit=units.YEARS)
_YEARLY_DOLLARS = Number(unit=units.PER_YEAR, refuses_percent=True)
_TARIFF = Number(unit=units.PER_TON, refuses_percent=True)
_MOVED = Number(high=1e11, unit=Unit("short tons moved per year", "tons|per year|tons per year"))


@keyword_record
class Filled(Record):
    """What a planner typed. `cells` says where each column's value stands, such as "a.xlsx, sheet cargo, cell B6"."""

    cells: Mapping[str, str] = attrs.field(factory=dict, eq=False)

    def fault(self, name: str, cause: str) -> Problem:
        return Problem(cause, self.cells[name])


@keyword_record
class Site(Filled):
    """Your port, and what it charges."""

    study: str | None = optional(
        Text(),
        "The study of the river: a bundled one's name, or a folder or workbook as seen from this file.",
        "it is given when the project is weighed",
    )
    port: str = column(Label(), "A port of the study, or the name of a new site.")
    river_mile: float | None = optional(units.MILES, "Where a new site lies.", "the port is in the study")
    latitude: float | None = optional(
        Number(-90, 90, unit=units.LATITUDE), "Of a new site.", "estimated from its river mile"
    )
    longitude: float | None = optional(
        Number(-180, 180, unit=units.LONGITUDE), "Of a new site.", "estimated from its river mile"
    )
    land_modes: Set[str] | None = optional(
        IdSet("modes"), "The land modes that reach the port, with ; between them.", "as in the study"
    )
    tariff: float = column(
        _TARIFF,
        "What the port charges for each ton that it loads or lands. Shippers pay it on top of the study's rates.",
        default=0.0,
    )
    warning: str | None = optional(
        Text(), "A line to lead the page, such as: These figures are made up.", "none"
    )
    format: int = column(Number(1, whole=True), "The version of this layout. Leave it as it is.")


@keyword_record
class Today(Filled):
    """What the port loads onto barges and lands from them today. Cargo with no row has none."""

    cargo: str = column(Label(), "Its name. It may be one that the study lacks, such as Sand.")
    tons: float = column(units.YEARS_TONS, "What crossed the dock in a usual year.")


@keyword_record
class Asset(Filled):
    """The kinds of equipment and storage: what the port has today, and what each can take. Add a row for a new kind."""

    equipment: str = column(Label(), "Its name, such as Crane.")
    capacity: float = column(
        _MOVED,
        "The most that yours can move in a year, or 0. Count each ton once. For storage, the tons that it holds.",
    )
    handles: Set[str] = column(IdSet("cargo names"), "The cargo that it can take, with ; between the names.")


@keyword_record
class Item(Filled):
    """A row for each thing to be paid for. Rows with one project's name add up. Other names are its alternatives."""

    project: str = column(Label(), "The project's name, such as Dock and crane.")
    item: str | None = optional(Text(), "What is paid for, such as Piling.", "not named")
    year: int = column(_YEAR, "When it is paid. A project opens in the year after its last row.")
    cost: float = column(LUMP_SUM, "What it costs.")
    life_years: int | None = optional(
        Number(1, 1000, whole=True, unit=units.YEARS),
        "How long it lasts from the opening. It is then paid for again.",
        "the years of service",
    )
    equipment: str | None = optional(Label(), "A row of the sheet equipment that it adds to.", "it adds none")
    adds: float = column(
        _MOVED,
        "What it can move in a year, as a vendor quotes it. For storage, the tons that it holds.",
        default=0.0,
    )
    upkeep: float = column(_YEARLY_DOLLARS, "What it costs to run and keep.", default=0.0)
    lease: float = column(_YEARLY_DOLLARS, "The rent that a tenant will pay for it.", default=0.0)


@keyword_record
class Cargo(Filled):
    """The cargo that you hope to win. It comes only if the way through your port is its cheapest."""

    cargo: str = column(Label(), "Its name, as the sheet equipment has it.")
    origin: str = column(Label(), "Where it starts, such as Gary, IN, or Pulaski County, AR.")
    destination: str = column(Label(), "Where it ends.")
    tons: float = column(units.YEARS_TONS, "What goes in an average year.")
    today_by: str | None = optional(
        Label(), "The land mode that it must take if it does not go by water.", "the cheapest"
    )
    tariff: float | None = optional(_TARIFF, "What the port will charge for it.", "the port's tariff")


@keyword_record
class Money(Filled):
    """How the project is paid for, and how its years are counted. Prices do not rise."""

    dollar_year: int = column(_YEAR, "The year whose dollars all of this workbook's figures are in.")
    rate_factor: float = column(
        Number(0.01, 100, unit=units.MULTIPLE),
        "Multiplies the study's freight rates, to bring them to that year's dollars.",
        default=1.0,
    )
    discount_rate: float = column(SHARE, "The real yearly rate, such as 7%.")
    service_years: int = column(_YEARS, "How many years from the opening are counted.")
    ramp_up_years: int = column(
        Number(0, 30, whole=True, unit=units.YEARS),
        "The years before all the freight has come. With 2, they have a third and two thirds of it.",
        default=0,
    )
    residual: bool = column(
        Flag(), "Whether the life that is left at the end counts, on a straight line.", default=False
    )
    grant_share: float = column(SHARE, "The share of the cost that a grant pays.", default=0.0)
    cash_share: float = column(SHARE, "The share that the port pays from its own funds.", default=0.0)
    loan_share: float = column(SHARE, "The share that the port borrows. The three sum to 100%.", default=0.0)
    interest_rate: float = column(SHARE, "The loan's yearly rate.", default=0.05)
    loan_years: int = column(
        _YEARS, "The loan is repaid in this many equal payments from the opening.", default=20
    )
    lean_share: float = column(
        SHARE, "In a lean year, the added tariff income is at most this share of the usual.", default=0.75
    )


@keyword_record
class Harm(Filled):
    """What freight costs the public, by mode. A row counts in dollars only if both of its figures are filled."""

    mode: str = column(Label(), "A mode of the study.")
    effect: str = column(Label(), "What it causes, with its unit, such as Deaths in crashes.")
    quantity: float | None = optional(
        Number(unit=Unit("per million ton-miles", "per million short ton-miles")),
        "How much of it a million ton-miles cause.",
        "not known",
    )
    dollars: float | None = optional(
        Number(unit=Unit("each", "$|dollars|$ each|dollars each"), refuses_percent=True),
        "What one of it costs the public.",
        "not valued",
    )
    reference: str | None = optional(Text(), "Where the figures come from.", "not stated")


# In the workbook's order. Those of `KEYED` have a row for each of their columns, and the rest a row for each thing.
SHEETS: dict[str, type[Filled]] = {
    "port": Site,
    "today": Today,
    "equipment": Asset,
    "project": Item,
    "cargo": Cargo,
    "money": Money,
    "public": Harm,
}
KEYED = ("port", "money")


class Proposal(NamedTuple):
    """A workbook's sheets, in the order of `SHEETS`."""

    site: Site
    today: list[Today]
    assets: list[Asset]
    items: list[Item]
    cargo: list[Cargo]
    money: Money
    harms: list[Harm]

    @property
    def projects(self) -> dict[str, list[Item]]:
        """Each alternative's items, by its name."""
        names = dict.fromkeys(row.project for row in self.items)
        return {name: [row for row in self.items if row.project == name] for name in names}


def purpose(kind: type[Filled]) -> str:
    """What a sheet is for: its class's docstring, without the list of columns."""
    return " ".join((kind.__doc__ or "").partition("\n\n")[0].split())
