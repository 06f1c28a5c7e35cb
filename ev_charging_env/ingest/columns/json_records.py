"""Finding the records in JSON, under any wrapper."""

from collections.abc import Callable, Iterable
from typing import Any

from ...support.errors import InputError
from ...tabular.json_stream import Items, Members
from .vocabulary import KEYS

Object = dict[str, Any]
_MOST_WAITING = 10_000


class RecordFinder:
    """A record is an object with a mark of its own, such as a position. It goes to `take`.

    `has_mark` looks for one in an object, outside its lists.
    """

    def __init__(
        self, source: str, has_mark: Callable[[Object], bool], take: Callable[[Object], None]
    ) -> None:
        self._source = source
        self._has_mark = has_mark
        self._take = take
        self._n_taken = 0
        #: The longest list of objects that were not records.
        self.unmarked: list[Object] = []

    def search_documents(self, documents: Iterable[Any]) -> None:
        try:
            self._search_items(documents)
        except RecursionError:
            message = f"{self._source} is nested past the limit of about 300 levels."
            raise InputError(message) from None

    def _holds_records(self, value: Any) -> bool:
        """Say whether a list of records lies anywhere in a value."""
        if type(value) is list and value and type(value[0]) is dict:
            return self._has_mark(value[0]) or self._holds_records(value[0])
        if type(value) is dict:
            inside = (inner for key, inner in value.items() if not KEYS.fits("parts", key))
            return any(map(self._holds_records, inside))
        return False

    def _wraps_records(self, value: Object) -> bool:
        """Say whether an object's mark is only a search's centre, or that of its members."""
        members = [inner for key, inner in value.items() if not KEYS.fits("parts", key)]
        n_marked = sum(type(inner) is dict and self._has_mark(inner) for inner in members)
        keyed_by_id = n_marked > 1 and 2 * n_marked > len(value)
        return keyed_by_id or self._holds_records(value)

    def _search_items(self, items: Iterable[Any]) -> None:
        """Once one object in a list is a record, all are: the others only lack their mark."""
        waiting: list[Object] = []
        is_list_of_records = False
        for item in items:
            if isinstance(item, Members):
                item = self._gather(item)
            if type(item) is not dict:
                self._search(item)
                continue
            if not is_list_of_records and self._has_mark(item):
                is_list_of_records = not self._wraps_records(item)
            if is_list_of_records:
                for record in (*waiting, item):
                    self._take(record)
                    self._n_taken += 1
                waiting.clear()
            elif not self._search_members(item) and len(waiting) < _MOST_WAITING:
                waiting.append(item)
        if len(waiting) > len(self.unmarked):
            self.unmarked = waiting

    def _gather(self, members: Members) -> Object | None:
        """Search an object that cannot be held. Return it, unless it held records."""
        before = self._n_taken
        rest: Object = {}
        held_a_list = False
        for key, inner in members:
            if isinstance(inner, Items) or len(rest) > _MOST_WAITING:
                so_far = self._n_taken
                self._search(inner)
                held_a_list |= self._n_taken > so_far and type(inner) is Items
            else:
                rest[key] = inner
        if self._n_taken == before:
            return rest
        self._search_members(rest, before, held_a_list)
        return None

    def _search_members(
        self, wrapper: Object, before: int | None = None, held_a_list: bool = False
    ) -> bool:
        """Search a wrapper's lists, or else its objects. Say if it has held any records."""
        if "error" in str(wrapper.get("remark", "")):
            raise InputError(f"{self._source} is incomplete. Overpass said: {wrapper['remark']}")
        so_far = self._n_taken
        for inner in wrapper.values():
            if type(inner) is list:
                self._search(inner)
        if held_a_list or self._n_taken > so_far:
            return True
        for about_the_search in (False, True):  # Records may be keyed by id, or lie deeper.
            for key, inner in wrapper.items():
                if type(inner) is dict and KEYS.fits("about", key) == about_the_search:
                    self._search(inner)
            if self._n_taken > (so_far if before is None else before):
                return True
        return False

    def _search(self, value: Any) -> None:
        if isinstance(value, dict | Members):
            self._search_items([value])
        elif isinstance(value, list | Items):
            self._search_items(value)


def holds_key(value: Object, is_wanted: Callable[[str, str, Any], bool], parents: str = "") -> bool:
    """Say whether an object has a member outside its lists whose key, parents and value fit."""
    for key, inner in value.items():
        is_geometry = type(inner) is dict and "coordinates" in inner and "type" in inner
        if type(inner) is dict and not is_geometry:
            if holds_key(inner, is_wanted, f"{parents}.{key}" if parents else key):
                return True
        elif inner is not None and is_wanted(key, parents, inner):
            return True
    return False
