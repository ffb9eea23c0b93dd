"""Database helpers that know no model: typed JSON columns, exact sums and fast inserts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, TypeVar

import msgspec
from django.db import connection, models
from django.utils.module_loading import import_string

from common.money import ZERO, cents
from common.phrases import Phrase, stored
from common.wording import StoredPhrase

T = TypeVar("T")


def _store_phrase(value: Any) -> str:
    if not isinstance(value, Phrase):
        raise TypeError(f"A {type(value).__name__} cannot be stored.")
    return stored(value)


def _read_phrase(kind: type, text: str) -> Phrase:
    return StoredPhrase.read(text)


_ENCODER = msgspec.json.Encoder(enc_hook=_store_phrase)


def encode(value: Any) -> str:
    return _ENCODER.encode(value).decode()


class StructField(models.Field):
    """A typed, frozen value kept as JSON text. `of` is the dotted path of its type."""

    def __init__(self, *args: Any, of: str, many: bool = False, **kwargs: Any) -> None:
        self.of, self.many = of, many
        kind = import_string(of)
        whole = list[kind] if many else kind  # type: ignore[valid-type]
        self._decoder = msgspec.json.Decoder(whole, dec_hook=_read_phrase)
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


def update_rows(model: type[models.Model], rows: Sequence[Any], columns: Sequence[str]) -> None:
    """Save some columns of many records. `bulk_update` takes ten times as long to prepare."""
    quote = connection.ops.quote_name
    changes = ", ".join(f"{quote(name)} = %s" for name in columns)
    with connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {quote(model._meta.db_table)} SET {changes} WHERE {_key_column(model)} = %s",
            [[*(getattr(row, name) for name in columns), row.pk] for row in rows],
        )


def update_row(
    model: type[models.Model], key: int, *, only_if: Mapping[str, Any], **values: Any
) -> None:
    """Set some fields of one record, at a fraction of the cost of building a query."""
    quote, options = connection.ops.quote_name, model._meta
    fields = [each for each in options.concrete_fields if each.name in values]
    changes = ", ".join(f"{quote(str(each.column))} = %s" for each in fields)
    where = " AND ".join(f"{each} = %s" for each in (_key_column(model), *map(quote, only_if)))
    prepared = [each.get_db_prep_save(values[each.name], connection) for each in fields]
    with connection.cursor() as cursor:
        cursor.execute(
            f"UPDATE {quote(options.db_table)} SET {changes} WHERE {where}",
            [*prepared, key, *only_if.values()],
        )


def _key_column(model: type[models.Model]) -> str:
    return connection.ops.quote_name(str(model._meta.pk.column))


def analysed(parts: Iterable[T], *growing: type[models.Model]) -> Iterator[T]:
    """Yield the parts of a large load, and let PostgreSQL see each time that it has doubled.

    Otherwise it plans for the small tables that it last saw, and reads them whole for each part.
    """
    tables = ", ".join(connection.ops.quote_name(each._meta.db_table) for each in growing)
    for done, part in enumerate(parts):
        if done.bit_count() == 1 and connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute(f"ANALYZE (SKIP_LOCKED) {tables}")
        yield part


def lock_by_name(name: str) -> None:
    """Hold a lock until the transaction ends. On SQLite the transaction is the lock."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [name])
