"""What a study returns."""

from collections.abc import Iterator, Mapping
from typing import Any, final

import jax
import numpy as np

SERIES = ("hourly", "daily", "faces")
"""The parts of results that go to files rather than to JSON."""

_STATIC = (str, int, frozenset, type(None))


@final
@jax.tree_util.register_pytree_node_class
class Result(Mapping[str, Any]):
    """A study's figures, under the names and in the units of the command's JSON.

    It is a read-only mapping and a pytree, and its items are attributes too:
    `result["lcr"]["value"]` is `result.lcr.value`.

    Args:
        items: Figures by name. A dictionary among them becomes a `Result` too.
        used: The keys of the case that the study read.
    """

    def __init__(self, items: Mapping[str, Any], used: frozenset[str] = frozenset()) -> None:
        self._items = {
            name: Result(value) if isinstance(value, dict) else value
            for name, value in items.items()
        }
        self._static = frozenset(
            name for name, value in items.items() if isinstance(value, _STATIC)
        )
        self._used = used

    def __getitem__(self, name: str) -> Any:
        return self._items[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._items:
            raise AttributeError(f"There is no result {name!r}; there are: {', '.join(self)}.")
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"Result({self._items!r})"

    def to_dict(self) -> dict[str, Any]:
        """Plain numbers, lists and dictionaries, ready for JSON; the long series are left out."""
        long = {name for name in SERIES if isinstance(self.get(name), Result)}
        return {name: _plain(value) for name, value in self._items.items() if name not in long}

    def tree_flatten(self) -> tuple[list[Any], tuple]:
        static = tuple((name, self[name]) for name in self if name in self._static)
        leaves = [self[name] for name in self if name not in self._static]
        return leaves, (tuple(self), static, self._used)

    @classmethod
    def tree_unflatten(cls, static: tuple, leaves: list[Any]) -> "Result":
        names, fixed, rest = static[0], dict(static[1]), iter(leaves)
        result = object.__new__(cls)
        result._items = {name: fixed[name] if name in fixed else next(rest) for name in names}
        result._static, result._used = frozenset(fixed), static[2]
        return result


def scalars(result: Result) -> dict[str, Any]:
    """The single real numbers at the top of a result."""
    return {
        name: value
        for name, value in result.items()
        if isinstance(value, jax.Array | np.ndarray) and not value.ndim and value.dtype.kind == "f"
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Result):
        return value.to_dict()
    if not isinstance(value, jax.Array | np.ndarray | np.generic):
        return value
    array = np.asarray(value)
    # By way of text, so that single precision's 0.1 does not become 0.10000000149.
    return (array.astype(str).astype(float) if array.dtype == np.float32 else array).tolist()
