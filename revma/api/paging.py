import re
from typing import Any

from rest_framework import exceptions, pagination
from rest_framework.request import Request


class Pages(pagination.CursorPagination):
    """A cursor costs the same on the last page as on the first, and needs no count."""

    page_size, max_page_size, page_size_query_param = 50, 200, "page_size"
    ordering = "-pk"

    def decode_cursor(self, request: Request) -> Any:
        cursor = super().decode_cursor(request)
        if (
            cursor
            and cursor.position is not None
            and not re.fullmatch("[0-9]{1,18}", str(cursor.position))
        ):
            raise exceptions.NotFound(self.invalid_cursor_message)
        return cursor
