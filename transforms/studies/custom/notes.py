"""Tells users where their expressions may not do what they seem to."""

from collections.abc import Iterator, Mapping, Sequence

from notchwork.transforms.common.extra_columns import bond_extra_names, issuer_extra_names
from notchwork.transforms.studies.custom.expressions import Evaluated
from notchwork.transforms.studies.custom.syntax import (
    Node,
    arguments,
    column_names,
    function_name,
    nodes,
)
from notchwork.transforms.studies.regression import Fitted

# DuckDB's own list of unstable functions has year() and the like too, for their time zone.
_CLOCK_WORDS = {"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}
_CLOCK_FUNCTIONS = {
    *("now", "today", "ago", "current_date", "current_localtime", "current_localtimestamp"),
    *("get_current_time", "get_current_timestamp", "transaction_timestamp"),
}
_RANDOM_FUNCTIONS = {"random", "uuid", "uuidv4", "uuidv7", "gen_random_uuid"}
_CLOCK = "today's date or time", "Use as_of_date, or a fixed date such as DATE '2024-12-31'."
_RANDOM = "random numbers", "For a fixed sample, use a hash, as in hash(issuer_id) % 10 = 0."


def renamed_column_notes(table: str, columns: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """A note for each name that means another column in the mart than in the user's file.

    `table` is the mart, and `columns` has those of core.issuers and core.bonds.
    """
    of_issuers = issuer_extra_names(columns.get("issuers", ()))
    files = {"issuers": of_issuers}
    if table == "bonds":
        files["bonds"] = bond_extra_names(columns.get("bonds", ()), of_issuers.values())
    notes: dict[str, str] = {}
    for file, names in files.items():
        for name, in_mart in names.items():
            if name != in_mart:
                is_users = name in of_issuers.values()
                whose = "the column of your issuers file" if is_users else "Notchwork's own column"
                said = notes.get(name, f"Here {name} is {whose}.")
                notes[name] = f"{said} For {name} of your {file} file, write {in_mart}."
    return notes


def expression_notes(
    evaluated: Evaluated, renamed: Mapping[str, str], fitted: Fitted
) -> Iterator[str]:
    """`renamed` is what `renamed_column_notes` gives."""
    used = {name for tree in evaluated.trees.values() for name in column_names(tree)}
    yield from (note for name, note in renamed.items() if name.lower() in used)
    for text, tree in evaluated.trees.items():
        if changing := _changing_input(tree):
            what, fix = changing
            yield (
                f'Do not trust this fit to be current or repeatable: "{text}" uses {what}, and '
                f"is computed again only when the data or the settings change. {fix}"
            )
        elif text in evaluated.filled and (n := evaluated.filled[text][fitted.positions].sum()):
            yield (
                f'In "{text}", least or greatest skips a blank and takes its other values, in '
                f"{n:,} of the fit's rows. To leave those out, add a filter that the column "
                "IS NOT NULL."
            )


def _changing_input(tree: Node) -> tuple[str, str] | None:
    """What makes the expression's value differ from run to run, and what to use instead."""
    functions = {function_name(node) for node in nodes(tree)}
    # With one argument, age() counts up to today.
    is_age = any(function_name(n) == "age" and len(arguments(n)) == 1 for n in nodes(tree))
    if is_age or functions & _CLOCK_FUNCTIONS or _CLOCK_WORDS.intersection(column_names(tree)):
        return _CLOCK
    return _RANDOM if functions & _RANDOM_FUNCTIONS else None
