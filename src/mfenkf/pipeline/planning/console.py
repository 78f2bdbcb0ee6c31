"""A line of progress now and then, in place of Snakemake's block for each job."""

import logging
import time
from datetime import timedelta

from snakemake_interface_logger_plugins.common import LogEvent

_SECONDS_BETWEEN_LINES = 10
_INPUTS_SHOWN = 4
_PER_JOB_EVENTS = (LogEvent.JOB_INFO, LogEvent.JOB_STARTED, LogEvent.JOB_FINISHED)
_PER_JOB_MESSAGES = ("Select jobs to execute", "Execute ")


def closing_line(folder: str) -> str:
    return f"The results are in {folder}/"


class ProgressLines(logging.Filter):
    """Filters the console only: the log in .snakemake/log keeps everything."""

    def __init__(self, folder: str) -> None:
        super().__init__()
        self.closing = closing_line(folder)
        self.started = self.last_line = time.monotonic()

    def attach(self, logger: logging.Logger) -> None:
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and not hasattr(handler, "baseFilename"):
                self.handler = handler
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        event, message = getattr(record, "event", None), str(record.msg)
        if event == LogEvent.PROGRESS:
            self._report(vars(record)["done"], vars(record)["total"])
            return False
        if event == LogEvent.JOB_ERROR and len(inputs := vars(record)["input"]) > _INPUTS_SHOWN:
            # A summary's thousands of inputs would scroll its error message away.
            vars(record)["input"] = [*inputs[:_INPUTS_SHOWN], f"... ({len(inputs)} in all)"]
        if message.startswith("Nothing to be done"):
            self._say(f"{message}\n{self.closing}")
            return False
        return event not in _PER_JOB_EVENTS and not message.startswith(_PER_JOB_MESSAGES)

    def _report(self, done: int, total: int) -> None:
        now = time.monotonic()
        if done == total or now - self.last_line >= _SECONDS_BETWEEN_LINES:
            self.last_line = now
            elapsed = timedelta(seconds=round(now - self.started))
            self._say(f"[{elapsed}] {done} of {total} jobs done ({100 * done // total}%)")

    def _say(self, text: str) -> None:
        print(text, file=self.handler.stream, flush=True)
