"""The studies that have a name: the thesis's, and ours."""

from typing import TYPE_CHECKING

from substock.studies import thesis

if TYPE_CHECKING:
    from substock.studies.cases import Study

NAMES = (*thesis.NAMES, "changeovers")


def named_study(name: str) -> "Study":
    """The study of one of `NAMES`."""
    if name in thesis.NAMES:
        return thesis.thesis_study(name)
    from substock.studies import changeovers

    return changeovers.build(name)
