"""Figures are drawn, and Matplotlib is loaded, only for a format that shows them."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any


def deferred(function: str, *arguments: Any) -> Callable[[], Any]:
    """Return a call of a function that draws. It is named as "module:function", below `report.sections`."""
    return lambda: resolve_name(f"cnrga_cli.report.sections.{function}")(*arguments)
