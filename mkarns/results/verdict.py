"""Whether a study agrees with the real traffic, as every output says it."""

from typing import Literal, NamedTuple

import mkarns
from mkarns.errors import MkarnsError
from mkarns.network.study import Study

Fit = Literal["fair", "poor", "untested"]


class Verdict(NamedTuple):
    fit: Fit
    text: str

    @property
    def line(self) -> str:
        return f"Backcast: {self.text}"

    def summary(self) -> dict[str, str]:
        return {"backcast_fit": self.fit, "backcast": self.text}


def untested(cause: str) -> Verdict:
    return Verdict(
        "untested", f"Untested. {cause}, so nothing shows that its freight is like the real traffic."
    )


NO_COUNTS = untested("The study has no counts at locks")


def verdict_of(study: Study) -> Verdict:
    """A backcast that cannot be run must not cost a finished result."""
    if not study.counts:
        return NO_COUNTS
    try:
        found = mkarns.backcast(study)  # an analysis, which the package loads when it is first asked for
    except MkarnsError as error:
        return untested(f"The study's backcast could not be run ({error})")
    return Verdict(found.fit, found.verdict)
