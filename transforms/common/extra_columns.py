"""The names that the extra columns of users' issuers and bonds files have in the marts."""

from collections.abc import Iterable, Sequence

from notchwork.warehouse.declarations.datasets import BONDS, ISSUERS
from notchwork.warehouse.declarations.marts.wide import BOND_MEASURES, ISSUER_MEASURES


def issuer_extra_names(columns: Sequence[str]) -> dict[str, str]:
    """The name in the marts of each extra one among the columns of core.issuers."""
    extras = [name for name in columns if name not in ISSUERS.core.names]
    return _named_apart(extras, {*ISSUER_MEASURES.names, *BOND_MEASURES.names}, "issuer_")


def bond_extra_names(columns: Sequence[str], of_issuers: Iterable[str]) -> dict[str, str]:
    """The same for core.bonds. `of_issuers` are the columns that a bond gets from its issuer."""
    extras = [name for name in columns if name not in BONDS.core.names]
    return _named_apart(extras, {*BOND_MEASURES.names, *of_issuers}, "bond_")


def _named_apart(extras: Sequence[str], taken: set[str], prefix: str) -> dict[str, str]:
    """Puts the prefix before each name that is taken, until it is free."""
    names = {name: name for name in extras}
    for name in (name for name in extras if name in taken):
        free = prefix + name
        while free in taken or free in names.values():
            free = prefix + free
        names[name] = free
    return names
