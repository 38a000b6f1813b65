"""Values that callers give. Each field is declared once, as `Annotated[its type, its check, what it means]`.

The checks run from here. HTTP's bodies, the command line's options and the files' columns go by a field's check.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache, wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeAlias, TypeVar

from sharek import checks

Check: TypeAlias = Callable[[Any, str], Any]

_Params = ParamSpec("_Params")
_Owner = TypeVar("_Owner")
_Result = TypeVar("_Result")
_Value = TypeVar("_Value")


class Declared(NamedTuple):
    """One that must be given has the `default` `dataclasses.MISSING`."""

    name: str
    default: Any
    type: Any
    check: Check
    meaning: str = ""


@cache
def declared(kind: Any) -> list[Declared]:
    """A field that a subclass gives a narrower type keeps the rest of its declaration."""
    hints = (hint for base in reversed(kind.__mro__) for hint in inspect.get_annotations(base).items())
    notes = {name: (hint.__origin__, *hint.__metadata__) for name, hint in hints if hasattr(hint, "__metadata__")}
    return [Declared(field.name, field.default, *notes[field.name]) for field in fields(kind)]


def checked(kind: type[_Value], given: Mapping[str, object]) -> _Value:
    """`given` has a value for each field, and may have more. Each gets its one inner form, or is refused."""
    values = {}
    for name, default, _, check, _ in declared(kind):  # type: ignore[arg-type]
        is_left_out = given[name] is default or (given[name] is None and check is checks.flag)
        values[name] = default if is_left_out else check(given[name], name)
    return kind(**values)


def values_of(value: Any, kind: Any = None) -> dict[str, Any]:
    """By name: its fields, or those that it has from another `kind`."""
    return {name: getattr(value, name) for name in _names(kind or value.__class__)}


@cache
def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def takes(
    kind: Callable[_Params, _Value],
) -> Callable[[Callable[[_Owner, _Value], _Result]], Callable[Concatenate[_Owner, _Params], _Result]]:
    """For a method that is written for one value, and that callers give the value's fields as arguments."""

    def decorate(method: Callable[[_Owner, _Value], _Result]) -> Callable[Concatenate[_Owner, _Params], _Result]:
        @wraps(method)
        def call(self: _Owner, /, *args: _Params.args, **kwargs: _Params.kwargs) -> _Result:
            return method(self, kind(*args, **kwargs))

        own, types = inspect.signature(method), {field.name: field.type for field in declared(kind)}
        arguments = (each.replace(annotation=types[name]) for name, each in inspect.signature(kind).parameters.items())
        vars(call)["__signature__"] = own.replace(parameters=[own.parameters["self"], *arguments])
        return call

    return decorate
