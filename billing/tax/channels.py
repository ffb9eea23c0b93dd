"""Which channel each class of bill goes through, and what can go wrong with one."""

from django.conf import settings

OFF, FILES, AADE, INVOSIGN, STAND_IN = "off", "files", "aade", "invosign", "stand-in"
# Those that a worker sends through.
LIVE = (AADE, INVOSIGN, STAND_IN)


class ChannelFault(Exception):
    """There is no clear answer, so what was sent may have been taken."""

    def __init__(self, cause: str, *, answer: str = "", wait_seconds: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.answer, self.wait_seconds = cause, answer, wait_seconds


class NotTaken(ChannelFault):
    """It is certain that nothing was taken."""


def channel_of(*, business: bool) -> str:
    return settings.REVMA_TAX_CHANNEL_BUSINESS if business else settings.REVMA_TAX_CHANNEL_RETAIL


def classes_of(channel: str) -> list[bool]:
    """Return the values of `business` whose documents go through this channel."""
    return [each for each in (True, False) if channel_of(business=each) == channel]


def is_on() -> bool:
    return len(classes_of(OFF)) < 2
