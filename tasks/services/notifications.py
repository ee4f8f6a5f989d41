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

TARGET = "RUNOFF_NOTIFY"  # a variable and not a setting, as such an address is a secret and params.yaml is shared


def tell(root: Path, kind: str, text: str, cause: str = "") -> None:
    """Emit the event `runoff.KIND`, and send `text` as a message unless it repeats the last one of its kind.

    A message that cannot be sent only gives a warning.

    Args:
        root: The workspace's folder.
        kind: "failure" or "surprise".
        text: What to say.
        cause: Never sent, but the same text with another cause counts as a new message.
    """
    emit_event(f"runoff.{kind}", {"prefect.resource.id": f"runoff.workspace.{root.name}"}, payload={"text": text})
    last_sent = _last_digest_file(root, kind)
    digest = hashlib.sha256((text + cause).encode()).digest()
    try:
        if last_sent.exists() and last_sent.read_bytes() == digest:
            return
        if block := channel():
            block.notify(text, f"Runoff, {root.name}: {kind}")
            write(last_sent, digest)
    except Exception as error:  # its text may hold the address
        progress.say("warning", f"the message was not sent ({type(error).__name__})")


def forget(root: Path, kind: str) -> None:
    """Forget a workspace's last message of this kind, so that the next is sent even if it is the same."""
    _last_digest_file(root, kind).unlink(missing_ok=True)


def channel() -> Any:
    """Return the Prefect block that sends messages where `RUNOFF_NOTIFY` says; None if that is not set."""
    target = os.environ.get(TARGET)
    if not target:
        return None
    return _apprise_block(target) if "://" in target else _saved_block(target)


def _apprise_block(address: str) -> AppriseNotificationBlock:
    """Make a block for an address in one of Apprise's schemes."""
    import apprise

    if not apprise.Apprise().add(address):
        raise InputError("the address to notify is not one that Apprise knows, such as mailtos:// or json://")
    bypass_proxy(address)
    return AppriseNotificationBlock(url=SecretStr(address))


def _saved_block(name: str) -> NotificationBlock:
    """Load the notification block that the Prefect server has as TYPE/NAME."""
    try:
        block = Block.load(name)
    except ValueError:
        block = None
    if not isinstance(block, NotificationBlock):
        raise InputError("the Prefect server has no notification block of that name; write it as TYPE/NAME")
    return block


def _last_digest_file(root: Path, kind: str) -> Path:
    return root / PRIVATE / f"told-{kind}"
