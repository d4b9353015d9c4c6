"""A mapping that can live in an immutable document."""

from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping, ValuesView
from typing import TypeVar

V = TypeVar("V")


class Frozen(Mapping[str, V]):
    """Ordered, read-only, hashable and picklable. `a | b` gives a new one."""

    def __init__(self, items: Mapping[str, V] | Iterable[tuple[str, V]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> V:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    # Mapping would supply the next five, but several times slower, and a slider move calls them hundreds of times.
    def __contains__(self, name: object) -> bool:
        return name in self._items

    def __eq__(self, other: object) -> bool:
        return self._items == other._items if isinstance(other, Frozen) else super().__eq__(other)

    def keys(self) -> KeysView[str]:
        return self._items.keys()

    def values(self) -> ValuesView[V]:
        return self._items.values()

    def items(self) -> ItemsView[str, V]:
        return self._items.items()

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __or__(self, other: Mapping[str, V]) -> "Frozen[V]":
        return Frozen({**self._items, **other})

    def __repr__(self) -> str:
        return f"Frozen({self._items!r})"

    def without(self, name: str) -> "Frozen[V]":
        return Frozen((key, value) for key, value in self._items.items() if key != name)
