"""Tell someone about a scheduled run: always as a Prefect event, and as a message if one is asked for."""

import hashlib
import os
from pathlib import Path
from typing import Any

from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.blocks.notifications import AppriseNotificationBlock
from prefect.events import emit_event
from pydantic import SecretStr

from runoff.core.files import write
from runoff.errors import InputError
from tasks.execution import progress
from tasks.services.loopback import bypass_proxy
from tasks.workspace.folder import PRIVATE

TARGET = "RUNOFF_NOTIFY"  # not a setting, as such an address is a secret and params.yaml is shared


def channel() -> Any:
    """The block that `RUNOFF_NOTIFY` names, or one for its Apprise address; None if it is not set."""
    if not (target := os.environ.get(TARGET)):
        return None
    if "://" in target:
        import apprise

        if not apprise.Apprise().add(target):
            raise InputError("the address to notify is not one that Apprise knows, such as mailtos:// or json://")
        bypass_proxy(target)
        return AppriseNotificationBlock(url=SecretStr(target))
    try:
        block = Block.load(target)
    except ValueError:
        block = None
    if not isinstance(block, NotificationBlock):
        raise InputError("the Prefect server has no notification block of that name; write it as TYPE/NAME")
    return block


def tell(root: Path, kind: str, text: str, about: str = "") -> None:
    """A message is not sent again while `text` and `about` stay the same, until `forget`."""
    emit_event(f"runoff.{kind}", {"prefect.resource.id": f"runoff.workspace.{root.name}"}, payload={"text": text})
    last, digest = _last(root, kind), hashlib.sha256((text + about).encode()).digest()
    try:
        if not (last.exists() and last.read_bytes() == digest) and (block := channel()):
            block.notify(text, f"Runoff, {root.name}: {kind}")
            write(last, digest)
    except Exception as error:  # its text may hold the address
        progress.say("warning", f"the message was not sent ({type(error).__name__})")


def forget(root: Path, kind: str) -> None:
    _last(root, kind).unlink(missing_ok=True)


def _last(root: Path, kind: str) -> Path:
    return root / PRIVATE / f"told-{kind}"
