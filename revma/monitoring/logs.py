"""One JSON object a line, with nothing that names a person."""

import json
import logging
import re
import traceback
from datetime import UTC, datetime

_PERSONAL = re.compile(
    r"[^\s<>'\"(]+@[^\s<>'\")]+"  # e-mail addresses
    r"|\b[A-Z]{2}[0-9]{2}[0-9A-Z ]{11,40}"  # payment codes and IBANs
    r"|\b[0-9]{9,}\b"  # tax and supply numbers
    r"|(?<=/)[\w.:-]{24,}"  # tokens in paths
    r"|[\u0370-\u03ff]{2,}"  # Revma logs in English, so Greek is somebody's name or address
)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
        }
        message = record.getMessage()
        if record.exc_info and record.exc_info[0]:
            # An exception's text can quote any stored value, so only its kind and place are kept.
            message = re.split(r" raised | exception: |: Retry in |\n", message)[0]
            frames = traceback.extract_tb(record.exc_info[2])
            entry["error"] = record.exc_info[0].__name__
            entry["stack"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps({**entry, "message": _PERSONAL.sub("[removed]", message)})
