"""Which events of a stretch plainly meet the gate, so that it need not be asked of each.

Nothing is refused here. An event in any doubt goes to the gate, which has the last word.

The first event of each sort always goes to the gate. It answers for the others in all that they
share: the round's stage, the actor's role, the key, the region and the version. So a new
requirement needs a line here only if it asks about a student, a list, a number or an answer.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
import polars as pl

from seatledger import limits
from seatledger.errors import InputError
from seatledger.importers.grouping import repeating
from seatledger.model.arrays import MISSING, Flags, locate, owners
from seatledger.model.numbers import DATE
from seatledger.model.phases import Answer
from seatledger.model.policy import NO_POLICY
from seatledger.model.terms import Scope
from seatledger.rounds.answers import Said, codes_of
from seatledger.rounds.past import Past
from seatledger.rounds.requirements import values
from seatledger.rounds.requirements.offers import objection
from seatledger.rounds.singles import lists_in, marks_in

_SORT = ("kind", "v", "actor", "keyed", "region", "version")
_PLAIN_ID = rf"^[!-~](?:[ -~]{{0,{limits.ID_LENGTH - 2}}}[!-~])?$"


def plainly_met(past: Past, stretch: pl.DataFrame) -> Flags:
    """`past` ends before the stretch. Each event is judged as if those before it were admitted."""
    if not past.round.records:
        return np.zeros(len(stretch), np.bool_)
    sure: Flags = ~stretch.select(pl.struct(_SORT).is_first_distinct()).to_series().to_numpy()
    sure &= _tidy_ids(stretch["student"])
    judged = np.zeros(len(stretch), np.bool_)
    for own, judge in (
        (stretch["programs"].is_not_null(), _lists),
        (stretch["kind"] == "score_published", _scores),
        (stretch["kind"] == "details_published", _details),
        (stretch["kind"] == "answer_given", _answers),
    ):
        if own.any():
            judged[own.to_numpy()] = judge(past, stretch.filter(own), stretch)
    return sure & judged


def _tidy_ids(ids: pl.Series) -> Flags:
    tidy = ids.str.contains(_PLAIN_ID).to_numpy(writable=True)
    for at in np.flatnonzero(~tidy).tolist():
        try:
            values.require_tidy_id(ids[at], "The student")
        except InputError:
            continue
        tidy[at] = True
    return tidy


def _lists(past: Past, lists: pl.DataFrame, stretch: pl.DataFrame) -> Flags:
    round, lengths = past.round, lists["programs"].list.len()
    known = (round.policy or NO_POLICY).quota_names
    named = lists["quotas"].explode().drop_nulls().unique()
    if not set(named) <= set(known) or (lists["quotas"].list.len() != lengths).any():
        return np.zeros(len(lists), np.bool_)
    choices = lists_in(lists["student"], lists)
    items, kinds = choices.program, 1 + len(choices.quotas)
    if choices.quota is not None:
        items = items * np.int32(kinds) + choices.quota + 1
    sure = ~repeating(choices.start, items, kinds * len(choices.programs))
    sure &= lengths.to_numpy() <= (round.opened.list_limit or limits.LIST_LENGTH)
    offered = choices.programs.is_in(past.programs["program"].implode()).to_numpy()
    if not offered.all():
        sure[owners(choices.start)[~offered[choices.program]]] = False
    if round.opened.roster_only:
        sure &= _since(past.surely_on_roster, lists, stretch.filter(kind="score_published"))
    return sure


def _scores(past: Past, scores: pl.DataFrame, _: pl.DataFrame) -> Flags:
    sure = values.plain_numbers(scores["score"]).fill_null(True).to_numpy(writable=True)
    if past.round.opened.scope is Scope.REGIONAL and scores["region"].has_nulls():
        without = scores["region"].is_null()
        placed = _since(past.surely_with_region, scores.filter(without), scores.filter(~without))
        sure[without.to_numpy()] &= placed
    return sure


def _details(past: Past, details: pl.DataFrame, stretch: pl.DataFrame) -> Flags:
    """The gate gets the first of each set of groups, and of each subject's numbers and dates."""
    sure = _since(past.surely_on_roster, details, stretch.filter(kind="score_published"))
    groups = details["groups"].cast(pl.List(pl.String)).list.join('"')  # which no name here holds
    sure &= ~groups.is_first_distinct().to_numpy()
    sure &= (groups.is_not_null() | (details["subjects"].list.len() > 0)).to_numpy()
    marks = marks_in(details.with_row_index(), "index")
    text = marks["marks"]
    dated = text.str.contains(DATE) & text.str.to_date("%Y-%m-%d", strict=False).is_not_null()
    dated &= ~text.str.starts_with("0000")
    sort = pl.struct("subjects", dated=dated, given=text.is_not_null())
    first = marks.select(sort.is_first_distinct()).to_series()
    sure[marks["index"].filter(first | ~(dated | values.plain_numbers(text))).to_numpy()] = False
    return sure


def _since(before: Callable[[pl.Series], Flags], own: pl.DataFrame, giving: pl.DataFrame) -> Flags:
    """Whose student had something `before` the stretch, or from an earlier event of `giving`."""
    first = giving.group_by("student").agg(given=pl.min("position"))
    both = own["student", "position"].join(first, "student", "left", maintain_order="left")
    earlier: Flags = (both["given"] < both["position"]).fill_null(False).to_numpy()
    return before(own["student"]) | earlier


def _answers(past: Past, given: pl.DataFrame, _: pl.DataFrame) -> Flags:
    if past.round.answering is None:
        return np.zeros(len(given), np.bool_)
    answers = past.answers()
    results, code = answers.outcome.results, codes_of(given["answer"].cast(pl.String))
    row = locate(results.students, given["student"])
    earlier = pl.DataFrame({"row": row, "code": code}).select(
        pl.col("code").cum_max().shift(fill_value=0).over("row")
    )
    said = np.maximum(answers.said[row], earlier.to_series().to_numpy())
    allowed = np.zeros((len(Said), len(Said), 2), np.bool_)
    for answer, stood, holds in product(Answer, Said, (False, True)):
        words = objection("", answer, stood, holds=holds)
        allowed[Said[answer.name], stood, int(holds)] = words is None
    sure: Flags = (row != MISSING) & allowed[code, said, (results.choice[row] > 0).astype(np.int8)]
    return sure
