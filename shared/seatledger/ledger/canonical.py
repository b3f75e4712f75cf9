"""Students' single events, read into columns where they are spelt exactly as commands spell them.

No text of that spelling holds a quote or an escape, so its quotes alone cut it into its fields.
Whatever is spelt in any other way is left out here, and is read as a `Record`.
"""

import polars as pl

from seatledger.ledger.events import of_student
from seatledger.model.phases import Answer

_NAMES = pl.List(pl.Categorical)
COLUMNS = pl.Schema(
    {
        "position": pl.Int64(),
        "time": pl.Datetime("us", "UTC"),
        "round": pl.Categorical(),
        "actor": pl.Categorical(),  # null if it is the student
        "keyed": pl.Boolean(),
        "v": pl.Int8(),
        "kind": pl.Categorical(),
        "student": pl.String(),
        # The rest is null where the event has no such field.
        "programs": _NAMES,
        "quotas": _NAMES,
        "score": pl.String(),
        "region": pl.Categorical(),
        "groups": _NAMES,
        "subjects": _NAMES,
        "marks": pl.List(pl.String),  # beside the subjects
        "version": pl.Int32(),
        "answer": pl.Categorical(),
    }
)

_TEXT = r'"[^"\\\x00-\x1f]+"'
_TEXT_OR_NULL = f"(?:{_TEXT}|null)"
_PROGRAMS = rf',"programs":\[(?:{_TEXT}(?:,{_TEXT})*)?\]'
_QUOTAS = rf',"quotas":\[{_TEXT_OR_NULL}(?:,{_TEXT_OR_NULL})*\]'
_GROUPS = rf',"groups":(?:null|\[(?:{_TEXT}(?:,{_TEXT})*)?\])'
_MARK = f"{_TEXT}:{_TEXT_OR_NULL}"
_EVENTS = [
    (1, "preferences_submitted", _PROGRAMS),
    (2, "preferences_submitted", _PROGRAMS + _QUOTAS),
    (1, "preferences_withdrawn", ""),
    (1, "score_published", f',"score":{_TEXT_OR_NULL},"region":{_TEXT_OR_NULL}'),
    (2, "details_published", rf'{_GROUPS},"subjects":\{{(?:{_MARK}(?:,{_MARK})*)?\}}'),
    (2, "answer_given", f',"version":[1-9][0-9]{{0,8}},"answer":"(?:{"|".join(Answer)})"'),
]
_EVENT = "|".join(
    f'"v":{v},"student":{_TEXT},"salt":"[0-9a-f]{{24}}","kind":"{kind}"{fields}'
    for v, kind, fields in _EVENTS
)
_TIME = r'"2[0-9]{3}-[0-9]{2}-[0-9]{2}T[0-2][0-9]:[0-5][0-9]:[0-5][0-9](?:\.[0-9]{6})?Z"'
_RECORD = (
    rf'^\{{"position":[1-9][0-9]*,"time":{_TIME},"round":{_TEXT},"actor":{_TEXT},'
    rf'"key":(?:"once/[0-9a-f]{{32}}"|null),"event":\{{(?:{_EVENT})\}}\}}$'
)
# Which piece between quotes is which field, in a record that has a key.
_PIECES = {
    "own_position": 2,
    "time": 5,
    "own_round": 9,
    "actor": 13,
    "own_key": 17,
    "v": 22,
    "student": 25,
    "own_kind": 33,
    "rest": 34,
}


def canonical_events(rows: pl.DataFrame) -> pl.DataFrame:
    """Of stored rows, those that have the spelling and whose columns agree with their body."""
    rows = rows.filter(pl.col("body").str.contains(_RECORD))
    bodies = rows["body"]
    if rows["key"].has_nulls():
        bodies = bodies.str.replace('"key":null,"event":{', '"key":"","event":{', literal=True)
    pieces = bodies.str.splitn('"', _PIECES["rest"] + 1).struct.unnest()
    rows = rows.with_columns(pieces.to_series(at).alias(name) for name, at in _PIECES.items())
    written = pl.col("time")
    rows = rows.filter(
        pl.col("own_position").str.strip_chars(":,").cast(pl.Int64, strict=False)
        == pl.col("position"),
        pl.col("own_round") == pl.col("round"),
        pl.col("own_kind") == pl.col("kind"),
        of_student("") + pl.col("student") == pl.col("subject"),
        pl.when(pl.col("own_key") != "").then("own_key").eq_missing(pl.col("key")),
        ~written.str.ends_with(".000000Z"),  # a whole second is written without them
    )
    events = rows.with_columns(
        time=written.str.to_datetime("%Y-%m-%dT%H:%M:%S%.fZ", strict=False, cache=False),
        actor=pl.when(pl.col("actor") != pl.col("subject")).then("actor"),
        keyed=pl.col("key").is_not_null(),
        v=pl.col("v").str.strip_chars(":,"),
    ).drop_nulls("time")
    parts = [_with_fields(own, kind) for (kind,), own in events.group_by("kind")]
    if len(parts) == 1:
        return parts[0]
    return pl.concat([COLUMNS.to_frame(), *parts]).sort("position")


def _with_fields(events: pl.DataFrame, kind: str) -> pl.DataFrame:
    """`rest` is what follows the kind, as in `,"programs":["A","B"]}}`."""
    rest, fields = events["rest"], {}
    if kind == "preferences_submitted":
        rest = rest.str.strip_prefix(',"programs":[').str.strip_suffix("]}}")
        if (naming := events["v"] == "2").any():
            rest, quotas = rest.str.splitn('],"quotas":[', 2).struct.unnest()
            fields["quotas"] = ("[" + quotas.set(~naming, None) + "]").str.json_decode(
                pl.List(pl.String)
            )
        listed = rest.str.strip_chars('"').str.split('","')
        if (empty := rest == "").any():
            listed = pl.select(pl.when(empty).then([]).otherwise(listed)).to_series()
        fields["programs"] = listed
    elif kind == "preferences_withdrawn":
        fields["programs"] = pl.Series([[]], dtype=_NAMES).new_from_index(0, len(rest))
    elif kind == "details_published":
        fields = _details(rest)
    else:
        names = ("score", "region") if kind == "score_published" else ("version", "answer")
        objects = "{" + rest.str.strip_prefix(",").str.strip_suffix("}")
        types = {name: pl.Int32 if name == "version" else pl.String for name in names}
        fields = objects.str.json_decode(pl.Struct(types)).struct.unnest().to_dict()
    absent = {name: None for name in COLUMNS if name not in (*events.columns, *fields)}
    events = events.with_columns(**fields, **absent).select(COLUMNS.names())
    if kind == "details_published":  # another parser could read a repeated subject otherwise
        events = events.filter(pl.col("subjects").list.n_unique() == pl.col("subjects").list.len())
    return events.cast(COLUMNS)


def _details(rest: pl.Series) -> dict[str, pl.Series]:
    groups, marks = rest.str.splitn(',"subjects":{', 2).struct.unnest()
    in_turn = marks.str.extract_all(_TEXT_OR_NULL).list.join(",")
    pairs = ("[" + in_turn + "]").str.json_decode(pl.List(pl.String))
    return {
        "groups": groups.str.strip_prefix(',"groups":').str.json_decode(pl.List(pl.String)),
        "subjects": pairs.list.gather_every(2),
        "marks": pairs.list.gather_every(2, 1),
    }
