"""Database helpers that know no model: typed JSON columns, exact sums and fast inserts."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, TypeVar

import msgspec
from django.db import connection, models
from django.utils.module_loading import import_string

from common.money import ZERO, cents

T = TypeVar("T")
_ENCODER = msgspec.json.Encoder()


def encode(value: Any) -> str:
    return _ENCODER.encode(value).decode()


class StructField(models.Field):
    """A typed, frozen value kept as JSON text. `of` is the dotted path of its type."""

    def __init__(self, *args: Any, of: str, many: bool = False, **kwargs: Any) -> None:
        self.of, self.many = of, many
        kind = import_string(of)
        self._decoder = msgspec.json.Decoder(list[kind] if many else kind)  # type: ignore[valid-type]
        super().__init__(*args, **{**kwargs, "editable": False})

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        return name, path, args, {**kwargs, "of": self.of, "many": self.many}

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: str | None, *_: Any) -> Any:
        return None if value is None else self._decoder.decode(value)

    def to_python(self, value: Any) -> Any:
        return self._decoder.decode(value) if isinstance(value, str) else value

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else encode(value)

    def value_to_string(self, obj: models.Model) -> str:
        return encode(self.value_from_object(obj))


def money_field(**options: Any) -> "models.DecimalField[Decimal, Decimal]":
    return models.DecimalField(max_digits=14, decimal_places=2, **options)


def optional_money_field(**options: Any) -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(max_digits=14, decimal_places=2, null=True, **options)


def sum_money(rows: "models.QuerySet[Any]", column: str = "amount") -> Decimal:
    return exact(rows.aggregate(sum=models.Sum(column))["sum"])


def exact(summed: Decimal | None) -> Decimal:
    """Return a database's sum of cents as cents. SQLite adds decimals as floats."""
    return ZERO if summed is None else cents(summed)


def chunks(items: Iterable[T], size: int = 5000) -> Iterator[list[T]]:
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def insert_rows(
    model: type[models.Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> None:
    """Insert ready-made rows in one statement: COPY on PostgreSQL.

    `bulk_create` spends more time preparing a bill's rows than pricing spends on the bill.
    """
    if not rows:
        return
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", rows)


def lock_by_name(name: str) -> None:
    """Hold a lock until the transaction ends. On SQLite the transaction is the lock."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [name])
