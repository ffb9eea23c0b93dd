"""Sets the clock, in every Python process, to the day on which the release's data was recorded.

The release check compares exports with that day's, and an export shows balances and
programmes as of today.
"""

from datetime import UTC, datetime

import time_machine

time_machine.travel(datetime(2026, 12, 20, 12, tzinfo=UTC)).start()
