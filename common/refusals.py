"""The one way business code says no."""

from common.formats import is_greek
from common.phrases import Phrase
from common.wording import in_words


class Refusal(Exception):
    """A request that cannot be carried out, with a cause that its author can act on.

    `field` names the input at fault, so that a form or an import can point at it.
    `cause` is in the active language. Where the refusal may be kept for a later reader, raise it
    with a phrase, and keep `reason`.
    """

    def __init__(self, cause: str, *, field: str = "") -> None:
        self.reason = cause
        self.cause = cause
        if isinstance(cause, Phrase):
            # Programs read the English too, so it keeps its ISO dates and its codes.
            self.cause = in_words(cause) if is_greek() else str(cause)
        super().__init__(self.cause)
        self.field = field
