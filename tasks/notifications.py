"""Telling people how a scheduled run went, through Prefect's notification blocks."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal

from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.blocks.notifications import AppriseNotificationBlock, CustomWebhookNotificationBlock
from pydantic import SecretStr

from ..actuarial.errors import GateBlocked, InputError, IntegrityError, Refusal
from ..intake.files.missing import MissingInput
from ..records.audit import Event
from ..records.store import append
from ..records.workspace import Workspace

Status = Literal["stored", "blocked", "late", "failed"]


def load_block(target: str) -> Any:
    """The block saved on the server as "TYPE/NAME", or one for the address in an environment variable."""
    place = f'schedule.notify has "{target}"'
    if "/" in target:
        try:
            block = Block.load(target)
        except (KeyError, ValueError):
            raise InputError(f"{place}, but the Prefect server has no such block. Save it there first.") from None
        if not isinstance(block, NotificationBlock | CustomWebhookNotificationBlock):
            raise InputError(f"{place}, which is not a notification block. Name one such as slack-webhook/NAME.")
        return block
    if not (address := os.environ.get(target, "").strip()):
        raise InputError(f"{place}, but that environment variable is not set. Set it to the address to notify.")
    if address.lower().startswith(("http://", "https://")):
        payload = {"subject": "{{subject}}", "text": "{{subject}}\n{{body}}"}
        return CustomWebhookNotificationBlock(name="Closebook", url=address, json_data=payload)
    from apprise import Apprise

    if not Apprise().add(address):
        raise InputError(f"{place}, which holds no address. Give a webhook's https://... or Apprise's mailtos://...")
    return AppriseNotificationBlock(url=SecretStr(address))


@dataclass(frozen=True)
class Notifier:
    """The messages of one run. They name the closing and its checks, and hold no amount, claim or error text."""

    targets: Sequence[str]
    folder: Path
    name: str
    valuation: date | None = None

    def send(self, status: Status, body: str) -> None:
        """A message that cannot be sent goes on the audit trail, and changes nothing in the run."""
        subject = f"{self.name}{f' {self.valuation}' if self.valuation else ''}: {status}"
        for target in self.targets:
            try:
                block = load_block(target)
                with block.raise_on_failure():
                    block.notify(body, subject)
            except Exception as error:
                # Any other error may quote the address, which is a secret.
                cause = str(error) if isinstance(error, InputError) else type(error).__name__
                outcome = f'The notification "{status}" did not reach {target} ({cause}).'
                with suppress(OSError, IntegrityError):
                    event = Event("schedule", str(self.valuation or date.today()), details={"outcome": outcome})
                    append(Workspace(self.folder), event)

    @contextmanager
    def report_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.send("blocked" if isinstance(error, GateBlocked) else "failed", _describe_failure(error))
            raise


def _describe_failure(error: BaseException) -> str:
    if isinstance(error, Refusal):
        return f"{error} The quality report is in the workspace, under checks/."
    if isinstance(error, MissingInput):
        return "An input did not come in time. No version was stored; `closebook log` names the input."
    if not isinstance(error, Exception):
        return "The run was stopped. `closebook schedule` makes up a quarter without a closing when it starts."
    return f"The run ended on {type(error).__name__}. Its page in Prefect's UI has the message."
