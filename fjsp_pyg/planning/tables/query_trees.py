"""What a query's syntax tree, as DuckDB's `json_serialize_sql` gives it, says about the rows of its result."""

from collections.abc import Collection, Iterator
from typing import Any

Tree = dict[str, Any]


def _nodes(tree: Any) -> Iterator[Tree]:
    if isinstance(tree, dict):
        yield tree
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _nodes(child)


def _reads_any(tree: Any, tables: Collection[str]) -> bool:
    return any(node.get("table_name", "").casefold() in tables for node in _nodes(tree))


def keeps_order(query: Tree, unordered: Collection[str]) -> bool:
    """Whether its rows come in the export's order. `unordered` are the earlier queries whose rows may not."""
    orders = [order for modifier in query["modifiers"] for order in modifier.get("orders", ())]
    if orders:
        is_by_rowid = any(node.get("column_names", [""])[-1].casefold() == "rowid" for node in _nodes(orders))
        return is_by_rowid and not _reads_any(query, unordered)
    return not _reads_any(query, unordered) and not any(
        node.get("type") in ("JOIN", "ORDER_MODIFIER", "DISTINCT_MODIFIER")
        or node.get("class") in ("WINDOW", "SUBQUERY")
        or node.get("group_expressions")
        or node.get("aggregate_handling") == "FORCE_AGGREGATES"
        or node.get("setop_all") is False
        for node in _nodes(query)
    )


def filters(tree: Any, filtered: Collection[str]) -> bool:
    """Whether it leaves out rows on purpose. `filtered` are the named queries that do."""
    clauses = ("where_clause", "having", "qualify")
    return _reads_any(tree, filtered) or any(node.get(clause) for node in _nodes(tree) for clause in clauses)


def _is_equality(condition: Tree) -> bool:
    return condition["type"] == "COMPARE_EQUAL" and not any(
        node.get("class") == "CONSTANT" for node in _nodes(condition)
    )


def _terms(condition: Tree | None) -> list[Tree]:
    if condition is None:
        return []
    return condition["children"] if condition["type"] == "CONJUNCTION_AND" else [condition]


def _all_of(terms: list[Tree]) -> Tree | None:
    if len(terms) < 2:
        return next(iter(terms), None)
    return {"class": "CONJUNCTION", "type": "CONJUNCTION_AND", "alias": "", "children": terms}


def _spell_out_join(select: Tree) -> None:
    """FROM a, b WHERE a.x = b.x is a join too."""
    join = select.get("from_table", {})
    terms = _terms(select.get("where_clause"))
    if join.get("ref_type") == "CROSS" and any(map(_is_equality, terms)):
        join |= {"ref_type": "REGULAR", "is_implicit": False, "condition": _all_of([*filter(_is_equality, terms)])}
        select["where_clause"] = _all_of([term for term in terms if not _is_equality(term)])


def widen_joins(query: Tree, filtered: Collection[str]) -> bool:
    """Make the joins that are no filters keep their unmatched rows. Returns whether there are any."""
    for node in list(_nodes(query)):
        _spell_out_join(node)
    named = (entry for node in _nodes(query) for entry in node.get("cte_map", {}).get("map", ()))
    filtered = {*filtered, *(entry["key"].casefold() for entry in named if filters(entry, filtered))}
    joins = [
        node
        for node in _nodes(query)
        if node.get("join_type") in ("INNER", "LEFT", "RIGHT")
        and node["ref_type"] in ("REGULAR", "NATURAL")
        and all(map(_is_equality, _terms(node["condition"])))
        and not filters([node["left"], node["right"]], filtered)
    ]
    for join in joins:
        join["join_type"] = "FULL"
    return bool(joins)
