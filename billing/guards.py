"""Triggers by which the database itself keeps bills, the ledger and tax documents unchanged.

On SQLite, a migration that rebuilds one of these tables drops its triggers: call `remove`
before such a change and `install` after it.
"""

from typing import Any

FROZEN_TABLES = ("billing_bill", "billing_ledgerentry", "billing_restatement")
_REFUSAL = "Issued bills and ledger entries never change"
_OVERLAP = "contracts_on_a_supply_do_not_overlap"
# The one change allowed: blanking the addressee of a customer whose retention time is up.
_ANONYMISING = """NEW.addressee = '{}' AND EXISTS (
    SELECT 1 FROM customers_contract k JOIN customers_customer c ON c.id = k.customer_id
    WHERE k.id = OLD.contract_id AND c.anonymised_date IS NOT NULL)"""
# A MARK that came in a file may have been mistyped, so it alone can be taken back.
_ACCEPTED = {
    "DELETE": "OLD.state = 'accepted'",
    "UPDATE": """OLD.state = 'accepted' AND (OLD.channel != 'files' OR
        (NEW.bill_id, NEW.type, NEW.series, NEW.issue_date, NEW.net, NEW.vat, NEW."rows") !=
        (OLD.bill_id, OLD.type, OLD.series, OLD.issue_date, OLD.net, OLD.vat, OLD."rows"))""",
}


def install(connection: Any) -> None:
    remove(connection)
    statements = _postgresql if connection.vendor == "postgresql" else _sqlite
    with connection.cursor() as cursor:
        described = connection.introspection.get_table_description(cursor, "billing_bill")
        for statement in statements([each.name for each in described if each.name != "addressee"]):
            cursor.execute(statement)
        if "billing_taxdocument" in connection.introspection.table_names(cursor):
            for event, condition in _ACCEPTED.items():
                cursor.execute(_refusing(connection, "billing_taxdocument", event, condition))


def remove(connection: Any) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("DROP FUNCTION IF EXISTS revma_refuse, revma_anonymise CASCADE")
            cursor.execute(f"ALTER TABLE customers_contract DROP CONSTRAINT IF EXISTS {_OVERLAP}")
            return
        cursor.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger' AND name GLOB 'revma_*'"
        )
        for (name,) in cursor.fetchall():
            cursor.execute(f"DROP TRIGGER {name}")


def _postgresql(bill_columns: list[str]) -> list[str]:
    refuse = f"RAISE EXCEPTION '{_REFUSAL}' USING ERRCODE = 'integrity_constraint_violation';"
    return [
        f"""CREATE FUNCTION revma_refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            {refuse} END $$""",
        f"""CREATE FUNCTION revma_anonymise() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF {_ANONYMISING} THEN RETURN NEW; END IF; {refuse} END $$""",
        *(
            f"""CREATE TRIGGER revma_frozen BEFORE {_update(table, bill_columns)} OR DELETE
                ON {table} FOR EACH ROW EXECUTE FUNCTION revma_refuse()"""
            for table in FROZEN_TABLES
        ),
        *(
            f"CREATE TRIGGER revma_kept BEFORE TRUNCATE ON {table} EXECUTE FUNCTION revma_refuse()"
            for table in FROZEN_TABLES
        ),
        """CREATE TRIGGER revma_addressee BEFORE UPDATE OF addressee ON billing_bill
            FOR EACH ROW EXECUTE FUNCTION revma_anonymise()""",
        f"""ALTER TABLE customers_contract ADD CONSTRAINT {_OVERLAP} EXCLUDE USING gist (
            int8range(supply_id, supply_id, '[]') WITH &&,
            daterange(start_date, end_date, '[]') WITH &&
        ) WHERE (stage = 'supplied')""",
    ]


def _sqlite(bill_columns: list[str]) -> list[str]:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    overlaps = f"""WHEN NEW.stage = 'supplied' AND EXISTS (
        SELECT 1 FROM customers_contract other
        WHERE other.supply_id = NEW.supply_id AND other.id != NEW.id AND other.stage = 'supplied'
        AND other.start_date <= COALESCE(NEW.end_date, '9999-12-31')
        AND NEW.start_date <= COALESCE(other.end_date, '9999-12-31'))
        BEGIN SELECT RAISE(ABORT, '{_OVERLAP}'); END"""
    return [
        *(
            f"CREATE TRIGGER revma_{table}_{event[:6].lower()} BEFORE {event} ON {table} {refuse}"
            for table in FROZEN_TABLES
            for event in (_update(table, bill_columns), "DELETE")
        ),
        f"""CREATE TRIGGER revma_addressee BEFORE UPDATE OF addressee ON billing_bill
            WHEN NOT ({_ANONYMISING}) {refuse}""",
        f"CREATE TRIGGER revma_overlap_insert BEFORE INSERT ON customers_contract {overlaps}",
        f"CREATE TRIGGER revma_overlap_update BEFORE UPDATE ON customers_contract {overlaps}",
    ]


def _update(table: str, bill_columns: list[str]) -> str:
    return f"UPDATE OF {', '.join(bill_columns)}" if table == "billing_bill" else "UPDATE"


def _refusing(connection: Any, table: str, event: str, condition: str) -> str:
    action = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    if connection.vendor == "postgresql":
        action = "EXECUTE FUNCTION revma_refuse()"
    return f"""CREATE TRIGGER revma_{table}_{event.lower()} BEFORE {event} ON {table}
        FOR EACH ROW WHEN ({condition}) {action}"""
