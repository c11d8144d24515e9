"""What things are called in the report, the terminal and warnings. An id shows only where no name tells it apart."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from mkarns.network.contents import Contents
from mkarns.network.stages import StageTree, in_time_order


def label(id: str) -> str:
    """A readable name for an asset, commodity, mode, scenario or stage. For several in one chart, use `labels`."""
    spaced = id.replace("_", " ").strip() or id
    return spaced[:1].upper() + spaced[1:] if spaced.partition(" ")[0].islower() else spaced


def labels(ids: Iterable[str]) -> dict[str, str]:
    """Each id's `label`. Ids whose labels agree stay as they are, so no two are the same."""
    names = {id: label(id) for id in ids}
    counts = Counter(names.values())
    return {id: name if counts[name] == 1 else id for id, name in names.items()}


def counted(number: int, thing: str, things: str = "") -> str:
    """Such as "1 port" or "1,200 ports"."""
    return f"{number:,} {thing if number == 1 else things or f'{thing}s'}"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def price(dollars: float) -> str:
    """An input, with all of its digits."""
    digits = f"{dollars:,.10g}" if dollars < 1e10 else f"{dollars:,.0f}"
    return f"${digits}0" if digits[-2:-1] == "." else f"${digits}"


def percentage(share: float) -> str:
    return f"{100 * share:.3g}%"


def port_labels(study: Contents) -> dict[str, str]:
    """Each port's name. Its id shows if it has none, or if another port has the same."""
    return distinct({port.id: port.name or port.id for port in study.ports})


def county_labels(study: Contents) -> dict[str, str]:
    return distinct({county.id: county.name or county.id for county in study.counties})


def lock_labels(study: Contents) -> dict[str, str]:
    """Such as Lock Starved Rock. Ids whose names agree stay as they are."""

    def name(lock: str) -> str:
        spaced = lock.replace("_", " ").strip() or lock
        spaced = spaced.title() if spaced.islower() else spaced
        return spaced if "lock" in spaced.casefold() else f"Lock {spaced}"

    return distinct({lock.id: name(lock.id) for lock in study.locks})


def place_labels(study: Contents) -> dict[str, str]:
    """Of the counties, ports and locks, which share their ids."""
    return county_labels(study) | port_labels(study) | lock_labels(study)


def project_labels(study: Contents) -> dict[str, str]:
    return distinct({row.id: row.name or label(row.id) for row in study.projects})


def stage_starts(study: Contents) -> dict[str, str]:
    """Each stage's first year, in the order of time. One that may not be reached is named too: "2032 if Boom"."""
    stages, tree = in_time_order(study), StageTree.of(study)
    names = labels(tree.ids)
    return {
        row.id: f"{row.first_year}" + f" if {names[row.id]}" * (chance < 1)
        for row, chance in zip(stages, tree.chances, strict=False)
    }


def distinct(names: Mapping[str, str]) -> dict[str, str]:
    counts = Counter(names.values())
    shown = {id: name if counts[name] == 1 or name == id else f"{name} ({id})" for id, name in names.items()}
    return shown if len(set(shown.values())) == len(shown) else distinct(shown)
