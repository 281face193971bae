"""Creates the declared tables and views, with a comment on each and on each column."""

from collections.abc import Collection, Sequence

from duckdb import DuckDBPyConnection

from notchwork.settings.errors import WarehouseError
from notchwork.warehouse.connection import identifier, literal
from notchwork.warehouse.declarations.ops import GROWING, OBJECTS
from notchwork.warehouse.declarations.registry import TABLES, VIEWS
from notchwork.warehouse.declarations.table import Column, Table


def create_declared(connection: DuckDBPyConnection, present: Collection[str] = ()) -> None:
    """Creates each declared table and view that is not `present`, and lists it in ops.objects."""
    for schema in sorted({name.partition(".")[0] for name in TABLES}):
        connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
    tables = [table for name, table in TABLES.items() if name not in present]
    views = [view for name, view in VIEWS.items() if name not in present]
    for table in tables:
        create_table(connection, table, table.columns, unless_present=table in GROWING)
    for view in views:
        connection.execute(f"CREATE VIEW {view.name} AS {view.query}")
        _comment(connection, "VIEW", view.name, view.meaning, view.columns)
    replaced = [f"({literal(table.name)}, 'TABLE')" for table in tables if table not in GROWING]
    replaced += [f"({literal(view.name)}, 'VIEW')" for view in views]
    connection.execute(f"INSERT INTO {OBJECTS.name} VALUES {', '.join(replaced)}")


def present_objects(connection: DuckDBPyConnection) -> dict[str, str]:
    """TABLE or VIEW, by the name of each with its schema, in lower case."""
    query = """
        SELECT lower(table_schema || '.' || table_name), if(table_type = 'VIEW', 'VIEW', 'TABLE')
        FROM system.information_schema.tables WHERE table_catalog = current_database()"""
    return dict(connection.sql(query).fetchall())


def replaced_objects(connection: DuckDBPyConnection) -> dict[str, str]:
    """Those of them that each run replaces. A table in the place of such a view is the user's."""
    present = present_objects(connection)
    listed = connection.sql(f"SELECT name, kind FROM {OBJECTS.name}").fetchall()
    return {name: kind for name, kind in listed if present.get(name) == kind}


def require_free_names(connection: DuckDBPyConnection) -> None:
    """Refuses a table or view of the user's that has a declared name."""
    growing = {(table.name, "TABLE") for table in GROWING}
    for name, kind in sorted(present_objects(connection).items() - growing):
        if name in TABLES or name in VIEWS:
            raise WarehouseError(
                f"Your own {kind.lower()} {name} has a name that Notchwork needs. Rename yours "
                f"and run again: ALTER {kind} {name} RENAME TO my_{name.partition('.')[2]}. "
                "The warehouse was left untouched."
            )


def add_what_is_missing(connection: DuckDBPyConnection) -> None:
    """The migration between formats that only added tables and columns. New columns are NULL."""
    ours = replaced_objects(connection)
    connection.begin()
    for name in (name for name, kind in ours.items() if kind == "VIEW"):
        connection.execute(f"DROP VIEW IF EXISTS {identifier(*name.split('.'))}")
    connection.execute(f"DELETE FROM {OBJECTS.name} WHERE kind = 'VIEW'")
    listed = """
        SELECT lower(schema_name || '.' || table_name), list(lower(column_name))
        FROM duckdb_columns() WHERE database_name = current_database() GROUP BY 1"""
    present = dict(connection.sql(listed).fetchall())
    for name, table in TABLES.items():
        # A user's own table may have a name that a later release declares.
        if name in present and (name in ours or table in GROWING):
            for column in (column for column in table.columns if column.name not in present[name]):
                definition = f"{identifier(column.name)} {column.sql_type}"
                connection.execute(f"ALTER TABLE {name} ADD COLUMN {definition}")
    create_declared(connection, present)
    connection.commit()


def create_table(
    connection: DuckDBPyConnection,
    table: Table,
    columns: Sequence[Column],
    *,
    unless_present: bool = False,
) -> None:
    definitions = ", ".join(f"{identifier(column.name)} {column.sql_type}" for column in columns)
    condition = "IF NOT EXISTS" if unless_present else ""
    connection.execute(f"CREATE TABLE {condition} {table.name} ({definitions})")
    _comment(connection, "TABLE", table.name, table.meaning, columns)


def _comment(
    connection: DuckDBPyConnection, kind: str, name: str, meaning: str, columns: Sequence[Column]
) -> None:
    statements = (
        f"COMMENT ON {kind} {name} IS {literal(meaning)}",
        *(
            f"COMMENT ON COLUMN {name}.{identifier(c.name)} IS {literal(c.comment)}"
            for c in columns
        ),
    )
    connection.execute(";".join(statements))
