"""What tells the version of the user's code: its digests, and the `fingerprint` line that accepts an edit."""

from typing import Any

from cnrga_cli.config.document import Node
from cnrga_cli.simulator.program import Program
from cnrga_cli.simulator.user_code import UserCode


def code_settings(code: UserCode | Program) -> dict[str, Any]:
    """Return the digests by which edits are noticed."""
    return {"fingerprint": code.fingerprint} | ({"imports": code.imports} if code.imports else {})


def read_fingerprint_line(fields: dict[str, Node]) -> tuple[str, ...]:
    return (fields["fingerprint"].text(),) if "fingerprint" in fields else ()
