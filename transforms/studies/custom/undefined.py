"""Rewrites an expression so that it is NULL wherever it rests on an undefined value.

DuckDB gives NaN for ln(-1) and 0/0, and sorts it above all numbers. The infinity of 1/0 compares as
it should, and stays. With DuckDB's setting `ieee_floating_point_ops` off both are errors instead,
but TRY cannot catch those around a window or a subquery, and pow(-1, 0.5) would still be NaN.
"""

from typing import Any

from notchwork.transforms.studies.custom.syntax import Node, Parser, arguments, function_name, nodes

SKIP_BLANKS = ("least", "greatest")
"""The functions that give the extreme of those of their arguments that are not NULL."""
_UNDEFINED_SOMEWHERE = {
    *("/", "//", "%", "divide", "mod", "fdiv", "fmod"),
    *("**", "^", "pow", "power", "sqrt", "ln", "log", "log2", "log10", "gamma", "lgamma"),
    *("acos", "asin", "acosh", "atanh", "cot"),
}
# With these, users deal with undefined values themselves.
_FINITENESS_CHECKS = ("isfinite", "isinf", "isnan")


def blank_where_undefined(parser: Parser, tree: Node, *, skips_blanks: bool = True) -> str:
    """The expression as SQL. Without `skips_blanks`, `least` and `greatest` of a NULL are NULL."""

    def rewritten(old: Any) -> Any:
        if isinstance(old, list):
            return [rewritten(part) for part in old]
        if not isinstance(old, dict) or function_name(old) in _FINITENESS_CHECKS:
            return old
        new = {key: rewritten(part) for key, part in old.items()}
        if not (condition := when_blank(old, new)):
            return new
        guarded = parser.tree(f"CASE WHEN {condition} THEN NULL ELSE {parser.sql(new)} END")
        return guarded | {"alias": old["alias"]}

    def when_blank(old: Node, new: Node) -> str | None:
        # DuckDB cannot expand COLUMNS(…) in a condition and again in its result.
        if any(node["type"] == "OPERATOR_UNPACK" for node in nodes(old)):
            return None
        if function_name(old) in _UNDEFINED_SOMEWHERE:
            # The cast lets an interval be divided.
            return f"isnan(TRY_CAST({parser.sql(new)} AS DOUBLE))"
        is_strict = not skips_blanks and function_name(old) in SKIP_BLANKS
        if old == new and not is_strict:
            return None
        checks = []
        for (before, _), (after, decides) in zip(_operands(old), _operands(new), strict=True):
            value = parser.sql(after)
            # An operand that only the rewriting made NULL is undefined, and not just blank.
            was_given = "true" if is_strict else f"{parser.sql(before)} IS NOT NULL"
            checks.append(f"WHEN {value} IS NULL AND {was_given} THEN true")
            if decides:
                checks.append(f"WHEN {decides.format(value)} THEN false")
        return f"CASE {' '.join(checks)} END" if checks else None

    return parser.sql(rewritten(tree))


def _operands(node: Node) -> list[tuple[Node, str | None]]:
    """The operands whose NULL the node would not pass on, in the order in which it reads them.

    Each comes with the condition on it under which the later ones do not matter, if there is one.
    """
    if function_name(node) in SKIP_BLANKS:
        return [(one, None) for one in arguments(node)]
    if function_name(node) == "if":
        return [(one, None) for one in arguments(node)[:1]]
    if node.get("class") == "CASE":
        return [(check["when_expr"], "{}") for check in node["case_checks"]]
    if node.get("class") == "WINDOW":
        keys = [*node["partitions"], *(order["expression"] for order in node["orders"])]
        return [(key, None) for key in keys]
    if node.get("type") == "OPERATOR_COALESCE":
        return [(one, "{} IS NOT NULL") for one in node["children"]]
    return []
