"""Stations from JSON: the records of known publishers, and a sheet of all others."""

import functools
from typing import IO, Any, NamedTuple

from ...support.errors import InputError
from ...tabular.json_stream import json_values
from ...tabular.sheet import Sheet
from ..columns.choices import Choices
from ..columns.flattening import Flattener
from ..columns.json_records import RecordFinder, holds_key
from ..positions import pair
from ..records import StationList
from .places import NotAList, marks_a_record
from .publishers import Publishers


class Document(NamedTuple):
    published: StationList
    others: Sheet


def _may_be_a_position(value: Any) -> bool:
    """A "location" may just as well be a name."""
    if type(value) is str:
        return not value or pair(value) is not None or value.lstrip("-+ ")[:1].isdigit()
    return True


def read_document(source: str, stream: IO[str], choices: Choices) -> Document:
    """Columns that the user names replace a publisher's own layout."""
    publishers = Publishers(source)
    flattener = Flattener(source)
    marks = functools.lru_cache(maxsize=2**16)(functools.partial(marks_a_record, choices))
    n_records = 0

    def is_published(record: dict[str, Any]) -> bool:
        return not choices.columns and publishers.knows(record)

    def is_position(key: str, parents: str, value: Any) -> bool:
        return marks(key, parents) and _may_be_a_position(value)

    def take(record: dict[str, Any]) -> None:
        nonlocal n_records
        n_records += 1
        if is_published(record):
            publishers.take(record, n_records)
        else:
            flattener.add(n_records, record)

    finder = RecordFinder(source, lambda v: is_published(v) or holds_key(v, is_position), take)
    finder.search_documents(json_values(source, stream))
    if not n_records:  # Their cells may yet show where the positions are.
        for record in finder.unmarked:
            take(record)
    if not n_records:
        raise NotAList(f"{source} is not a station list: it holds no objects with a position.")
    published = publishers.finish()
    if published.stations and choices.where:
        raise InputError(f"{source} is read by its publisher's own codes, so --where cannot apply.")
    return Document(published, flattener.finish())
