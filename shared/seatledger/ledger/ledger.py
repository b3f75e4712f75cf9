"""Appending to a ledger and reading from it, on any store."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, Self
from weakref import WeakValueDictionary

from pydantic import ValidationError

from seatledger.errors import CheckError, InputError
from seatledger.ledger.events import Event, Record
from seatledger.ledger.merkle import HASH_BYTES, Frontier, leaf_hash
from seatledger.ledger.sqlite import SqliteStore
from seatledger.ledger.store import FORMAT, Store

EVENT_COLUMNS = "position, round, kind, subject, key, body, hashes"
INSERT_EVENT = f"INSERT INTO events ({EVENT_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)"
_PAGE = 5000


class Row(NamedTuple):
    """An event as stored. The four columns after `position` repeat the body, for look-ups."""

    position: int
    round: str
    kind: str
    subject: str
    key: str | None
    body: bytes
    hashes: bytes

    def record(self) -> Record:
        stored = isinstance(self.body, bytes) and isinstance(self.hashes, bytes)
        if not stored or leaf_hash(self.body) != self.hashes[:HASH_BYTES]:
            raise CheckError(f"Event {self.position} was changed: it no longer has its hash.")
        try:
            record = Record.model_validate_json(self.body)
        except ValidationError as error:
            raise CheckError(
                f"Event {self.position} is not an event that this version knows. "
                "It was changed, or a newer Seatledger wrote it."
            ) from error
        if record.position != self.position:
            raise CheckError(f"Event {record.position} was moved to position {self.position}.")
        if (record.round, record.event.kind, record.event.subject, record.key) != self[1:5]:
            raise CheckError(f"Event {self.position} was changed: its columns contradict its body.")
        return record


class Ledger:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._growing: Frontier | None = None
        self._format = 1  # the highest that an event of this transaction needs
        self._chunks: dict[str, bytes] | None = None
        # By their chunks. A round's tables and seals mostly have the same students.
        self.ids_in_use: WeakValueDictionary[tuple[str, ...], Any] = WeakValueDictionary()
        heads = store.execute("SELECT format, origin FROM head")
        if len(heads) != 1 or not isinstance(heads[0][0], int) or heads[0][0] < 1:
            raise CheckError(f"The head of {store.name} was changed or removed.")
        if heads[0][0] > FORMAT:
            raise InputError(
                f"{store.name} has ledger format {heads[0][0]}, and this Seatledger reads up to "
                f"format {FORMAT}. Upgrade Seatledger."
            )
        self.origin: str = heads[0][1]

    @classmethod
    def open(cls, location: str | Path, *, create: bool = False) -> Self:
        """A file, a folder that holds `ledger.db`, or a PostgreSQL URL."""
        store = _store_at(str(location))
        try:
            store.prepare(create=create)
            return cls(store)
        except BaseException:
            store.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()

    def head(self) -> Frontier:
        if self._growing is not None:
            return self._growing
        size, packed = self.store.execute("SELECT size, frontier FROM head")[0]
        shaped = isinstance(size, int) and isinstance(packed, bytes)
        if not shaped or len(packed) != HASH_BYTES * size.bit_count():
            raise CheckError(f"The head of {self.store.name} was changed.")
        return Frontier(size, packed)

    def began_as(self, size: int, packed: bytes) -> bool:
        """Whether a head that was seen earlier is still part of the ledger."""
        if size == 0:
            return True
        found = self.store.execute("SELECT hashes FROM events WHERE position = ?", (size,))
        return bool(found) and found[0][0][-HASH_BYTES:] == packed[-HASH_BYTES:]

    @contextmanager
    def remembering(self) -> Iterator[None]:
        """Inside, a chunk is read and hashed only once."""
        self._chunks = {}
        try:
            yield
        finally:
            self._chunks = None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is appended inside is durable together, or not at all. May be nested."""
        if self._growing is not None:
            yield
            return
        with self.store.transaction():
            tree = self._growing = self.head()
            size, self._format = tree.size, 1
            try:
                yield
            finally:
                self._growing = None
            if tree.size != size:
                self.move_head(tree, self._format)

    @property
    def in_transaction(self) -> bool:
        return self._growing is not None

    @property
    def format(self) -> int:
        return int(self.store.execute("SELECT format FROM head")[0][0])

    def move_head(self, tree: Frontier, format: int = 1) -> None:
        """The format rises to `format`, if it is lower."""
        move = "UPDATE head SET size = ?, frontier = ?"
        if format > 1 and format > self.format:
            self.store.execute(f"{move}, format = ?", (tree.size, tree.packed, format))
        else:
            self.store.execute(move, (tree.size, tree.packed))

    def append(self, round: str, event: Event, actor: str, key: str | None = None) -> Row:
        if self._growing is None:
            with self.transaction():
                return self.append(round, event, actor, key)
        if (format := event.format) != event.v:
            event = event.model_copy(update={"v": format})
        if format > self._format:
            if format > self.format:
                self.store.require_new_format()
            self._format = format
        position = self._growing.size + 1
        record = Record(
            position=position,
            time=datetime.now(UTC),
            round=round,
            actor=actor,
            key=key,
            event=event,
        )
        body = record.model_dump_json().encode()
        row = Row(position, round, event.kind, event.subject, key, body, self._growing.append(body))
        self.store.execute(INSERT_EVENT, row)
        return row

    def put(self, chunk: bytes) -> str:
        """Store a chunk. Do so in the transaction that appends the event which names it."""
        name = sha256(chunk).hexdigest()
        self.store.execute("INSERT INTO chunks VALUES (?, ?) ON CONFLICT DO NOTHING", (name, chunk))
        return name

    def chunk(self, name: str) -> bytes:
        if self._chunks is not None and name in self._chunks:
            return self._chunks[name]
        found = self.store.execute("SELECT data FROM chunks WHERE hash = ?", (name,))
        if not found:
            raise CheckError(f"Chunk {name} was removed.")
        data = found[0][0]
        if not isinstance(data, bytes) or sha256(data).hexdigest() != name:
            raise CheckError(f"Chunk {name} was changed: it no longer has its hash.")
        if self._chunks is not None:
            self._chunks[name] = data
        return data

    def rows(self, *, after: int = 0, upto: int | None = None, **equal: str) -> Iterator[Row]:
        """The stored events in order, optionally those whose columns have the given values."""
        where = "".join(f" AND {column} = ?" for column in equal)
        if equal.keys() == {"round"}:  # walk the table, rather than sort an index for every page
            where = " AND round || '' = ?"
        while True:
            page = self._select(
                f"position > ? AND position <= ?{where} ORDER BY position LIMIT {_PAGE}",
                (after, 2**62 if upto is None else upto, *equal.values()),
            )
            yield from page
            if len(page) < _PAGE:
                return
            after = page[-1].position

    def records(self, *, after: int = 0, upto: int | None = None, **equal: str) -> Iterator[Record]:
        return map(Row.record, self.rows(after=after, upto=upto, **equal))

    def at(self, position: int) -> Row | None:
        return next(iter(self._select("position = ?", (min(position, 2**62),))), None)

    def keyed(self, round: str, key: str) -> Row | None:
        return next(iter(self._select("round = ? AND key = ?", (round, key))), None)

    def first(self, round: str, kind: str) -> Row | None:
        where = "round = ? AND kind = ? ORDER BY position LIMIT 1"
        return next(iter(self._select(where, (round, kind))), None)

    def subtree(self, end: int, level: int) -> bytes:
        """The stored root of the 2**level events that end at a position."""
        found = self.store.execute("SELECT hashes FROM events WHERE position = ?", (end,))
        if not found:
            raise CheckError(f"Event {end} was removed.")
        return bytes(found[0][0][level * HASH_BYTES : (level + 1) * HASH_BYTES])

    def _select(self, where: str, parameters: Sequence[Any]) -> list[Row]:
        found = self.store.execute(f"SELECT {EVENT_COLUMNS} FROM events WHERE {where}", parameters)
        return list(map(Row._make, found))


def _store_at(location: str) -> Store:
    if "://" not in location:
        path = Path(location)
        return SqliteStore(path / "ledger.db" if path.is_dir() else path)
    if not location.startswith(("postgresql://", "postgres://")):
        raise InputError("A ledger is a file or a postgresql:// URL. Give one of those.")
    from seatledger.ledger.postgres import PostgresStore  # its driver is slow to import

    return PostgresStore(location)
