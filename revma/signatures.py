"""Keeps a form's released arguments visible when it gains an `__init__` that passes them on."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Any, TypeVar

Init = TypeVar("Init", bound=Callable[..., None])


def passes_on_to(base: type[Any]) -> Callable[[Init], Init]:
    """Declare that `*args` and `**kwargs` stand for the arguments of `base`."""

    def declare(init: Init) -> Init:
        inherited = signature(base.__init__)
        own = (e for e in signature(init).parameters.values() if e.kind is Parameter.KEYWORD_ONLY)
        vars(init)["__signature__"] = inherited.replace(
            parameters=[*inherited.parameters.values(), *own]
        )
        return init

    return declare
