"""Calls a model on the columns of a data frame."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import polars as pl

# The parameters that take a series of values for each firm.
_SERIES = (("equity_beta", "prices"), ("merton_iterative", "equity"))


def on_frame(model: Callable[..., Any], frame: Any, **arguments: Any) -> pl.DataFrame:
    """Calls a model on the columns of a data frame.

    Args:
        model: One of Notchwork's models, such as `merton_simplified`.
        frame: A polars or pandas frame. Each parameter of the model takes its column by name.
            Where that is a series for each firm, such as its prices, the column holds lists.
        **arguments: A value for a parameter, or the name of another column to take.

    Returns:
        The frame, as polars, with the model's results as further columns, in the model's units and
        with NULL for NaN. A result whose name is taken gets the model's name before it.

    Example:
        >>> from notchwork import merton_simplified
        >>> firms = pl.DataFrame({"cap": [60.0], "equity_vol": [0.5], "debt": [40.0]})
        >>> on_frame(merton_simplified, firms, equity="cap", rate=0.03)["asset_vol"].to_list()
        [0.3]
    """
    table = pl.DataFrame(frame)
    given = {}
    for name, parameter in inspect.signature(model).parameters.items():
        value = arguments.pop(name, name if name in table.columns else parameter.default)
        is_column = isinstance(value, str) and value in table.columns
        # Only a date or a day count may itself be text.
        takes_text = name.endswith("_date") or name == "day_count"
        if value is parameter.empty or (isinstance(value, str) and not (is_column or takes_text)):
            raise ValueError(
                f"The frame has no column for {name}. Add one, or pass {name}= a number or the "
                f"name of one of its columns: {', '.join(table.columns)}."
            )
        if is_column:
            if (model.__name__, name) in _SERIES and not table[value].dtype.is_nested():
                _check_one_firm(table, value)
            value = table[value] if takes_text else _numbers(table[value])
        given[name] = value
    results = _columns(model.__name__, model(**given, **arguments))
    return table.with_columns(
        pl.Series(
            f"{model.__name__}_{name}" if name in table.columns else name,
            np.broadcast_to(values, table.height),
            nan_to_null=True,
        )
        for name, values in results
    )


def _check_one_firm(table: pl.DataFrame, column: str) -> None:
    advice = (
        f"{column} is taken for one firm's series, from the first row to the last. For several "
        "firms, give each a list: frame.sort('date').group_by('issuer_id').agg(…)."
    )
    if "issuer_id" in table.columns and table["issuer_id"].n_unique() > 1:
        raise ValueError(f"The frame has several issuers, but {advice}")
    warnings.warn(advice, stacklevel=3)


def _numbers(column: pl.Series) -> Any:
    """A column of equally long lists becomes a matrix."""
    if column.dtype.is_nested():
        return np.array(column.to_list(), np.float64)
    return column.cast(pl.Float64).to_numpy()


def _columns(name: str, result: Any) -> Iterator[tuple[str, Any]]:
    if not is_dataclass(result):
        yield name, result
        return
    for field in sorted(name for name in dir(result) if not name.startswith("_")):
        values = getattr(result, field)
        if isinstance(values, dict):
            yield from ((f"{key}_{field.removesuffix('s')}", part) for key, part in values.items())
        else:
            yield field, values
