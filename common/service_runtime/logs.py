"""One JSON object on each line of stderr. Pass fields as `extra`."""

import json
import logging
from datetime import UTC, datetime

_STANDARD = {*logging.makeLogRecord({}).__dict__, "message", "color_message"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{key: value for key, value in record.__dict__.items() if key not in _STANDARD},
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def configure_logs(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    # Libraries stay at warnings: their debug output may hold headers and connection strings.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in (
        "bufferplan_channels",
        "service_runtime",
        "evaluator_service",
        "optimizer_service",
    ):
        logging.getLogger(package).setLevel(level.upper())
