"""Tells users where their expressions may not do what they seem to."""

from collections.abc import Iterator

from notchwork.transforms.studies.custom.expressions import Evaluated
from notchwork.transforms.studies.regression import Fitted


def expression_notes(evaluated: Evaluated, fitted: Fitted) -> Iterator[str]:
    for text, is_filled in evaluated.filled.items():
        if n := int(is_filled.gather(fitted.positions).sum()):
            yield (
                f'In "{text}", least or greatest skips a blank and takes its other values, in '
                f"{n:,} of the fit's rows. To leave those out, add a filter that the column "
                "IS NOT NULL."
            )
