"""The one way business code says no."""


class Refusal(Exception):
    """A request that cannot be carried out, with a cause that its author can act on.

    `field` names the input at fault, so that a form or an import can point at it.
    """

    def __init__(self, cause: str, *, field: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.field = field
