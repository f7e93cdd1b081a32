"""Numbers, flags, ranges and names, as people type them."""

import re
import unicodedata
from dataclasses import replace
from decimal import Decimal
from typing import Any

from cnrga_cli.config.document import Node
from cnrga_cli.core.parameters import FunctionName, Parameter
from cnrga_cli.errors import brief
from cnrga_cli.tables.numbers import without_groups

LONGEST_NAME = 100

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d{1,4})?", re.IGNORECASE | re.ASCII)
#: A config's decimal mark is the point, so any of these may stand between thousands.
_GROUP_MARKS = ",' ’"
_DASHES = str.maketrans("−–—‐‑", "-----")
_TIME = re.compile(r"([\d.]+) *(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?)(?![a-z]) *")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def _is_number(text: str) -> bool:
    return _NUMBER.fullmatch(without_groups(text, _GROUP_MARKS)) is not None


def _decimal(node: Node, expected: str) -> Decimal:
    text = without_groups(node.text(expected).translate(_DASHES), _GROUP_MARKS)
    if _NUMBER.fullmatch(text):
        return Decimal(text)
    advice = f" Write the decimal point as in {text.replace(',', '.')}." if re.fullmatch(r"-?\d+,\d+", text) else ""
    raise node.error(f"expected {expected}, got {brief(node.value)}.{advice}")


def real(node: Node) -> float:
    if re.fullmatch(r"[+-]?\d{1,3},\d{3}", text := node.text("a number")) and not text.endswith(",000"):
        raise node.error(f"{text} is ambiguous. Write {text.replace(',', '')} or {text.replace(',', '.')}.")
    return float(_decimal(node, "a number"))


def exact(node: Node) -> float:
    """Read a number as `real` does, but keep as an int a whole number that a float might alter."""
    number = real(node)
    return int(_decimal(node, "a number")) if 2**53 <= abs(number) < 1e300 and "." not in node.value else number


def whole(node: Node, least: int, most: int) -> int:
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", text := node.text("a whole number")):
        raise node.error(f"{text} is ambiguous. Write it without a point, as in {text.replace('.', '')}.")
    number = _decimal(node, "a whole number")
    if not least <= number <= most or number != number.to_integral_value():
        raise node.error(f"expected a whole number from {least:,} to {most:,}, got {brief(node.value)}.")
    return int(number)


def seconds(node: Node) -> float:
    """Read a number of seconds, or a time such as 90s, 30m, 8h or 1h30m."""
    text = node.text("a time").lower()
    parts = _TIME.findall(text)
    if parts and "".join(map("".join, parts)) == text.replace(" ", ""):
        total = sum(real(replace(node, value=number)) * _SECONDS[unit[0]] for number, unit in parts)
    else:
        total = real(node) if _is_number(text) else 0
    if not 0 < total <= 1e9:
        raise node.error(f"expected seconds above 0, or a time such as 90s, 30m or 8h, got {brief(node.value)}.")
    return total


def flag(node: Node) -> bool:
    if (text := node.text("true or false").lower()) not in _FLAGS:
        raise node.error(f"expected true or false, got {brief(node.value)}.")
    return _FLAGS[text]


def name(node: Node) -> str:
    text = unicodedata.normalize("NFC", node.text("a name"))
    if len(text) > LONGEST_NAME or any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in text):
        raise node.error(f"a name is one line of at most {LONGEST_NAME} printable characters, got {brief(text)}.")
    return text


def names_code(text: str) -> bool:
    """Return whether the text is meant as file.py:name or package.module:name."""
    return ":" in text or text.lower().endswith(".py")


def parameter(node: Node, wanted: Parameter) -> Any:
    value: Any
    if wanted.default is None and node.text("a value").lower() in ("null", "none", "~", "false", "no", "off"):
        value = None
    elif wanted.takes_function and names_code(node.text()):
        value = FunctionName(node.text())
    elif wanted.kind is int:
        value = whole(node, int(wanted.least), int(wanted.most))
    else:
        value = flag(node) if wanted.kind is bool else real(node) if wanted.kind is float else node.text()
    with node.blamed():
        return wanted.check(value)


def anything(node: Node) -> Any:
    """Read a value of unknown type, for a user's optimizer. Quotes keep it text."""
    if isinstance(node.value, dict):
        return {key: anything(child) for key, child in node.value.items()}
    if isinstance(node.value, list):
        return [anything(item) for item in numbers_in(node)] if node.value else []
    if node.quoted:
        return node.value
    if _is_number(node.value):
        number = exact(node) if node.value.lstrip("+-").isdigit() else real(node)
        return int(number) if abs(number) < 2**53 and number.is_integer() and "." not in node.value else number
    return {**_FLAGS, "null": None, "~": None, "": None}.get(node.value.lower(), node.value)


def numbers_in(node: Node, large: bool = False) -> list[Node]:
    """Return a list's items, with [10,000, 20,000] put together again.

    A group with a leading zero can only be thousands. [100,200] is two items, unless `large` numbers are so usual
    here that it could well be one.
    """
    runs: list[list[Node]] = []
    for item in node.items():
        follows_digits = runs and re.fullmatch(r"([+-]?[1-9]\d{0,2}|\d{3})", str(runs[-1][-1].value))
        if item.glued and follows_digits and re.fullmatch(r"\d{3}(\.\d+)?", str(item.value)):
            runs[-1].append(item)
        else:
            runs.append([item])
    items = []
    for run in runs:
        zeros = [part.value.startswith("0") for part in run[1:]]
        text = ",".join(str(part.value) for part in run)
        if zeros and all(zeros):
            items.append(replace(run[0], value=text))
        elif any(zeros) or (zeros and large):
            raise run[0].error(
                f"{text} is ambiguous in a list. Write numbers without commas, and put a space after each list comma."
            )
        else:
            items += run
    return items


def wholes(node: Node, least: int, most: int, limit: int, prefix: str = "", large: bool = False) -> list[int]:
    """Read whole numbers from a number, a range (1-28, 1:28, 1:2:9, {from, to, step}) or a list of those."""
    numbers: dict[int, None] = {}
    for item in (part for listed in numbers_in(node, large) for part in _parts(listed)):
        span = _span(item, least, most, prefix)
        if len(numbers) + len(span) > limit:
            raise item.error(f"that is over the limit of {limit:,} values.")
        for number in span:
            if number in numbers:
                raise item.error(f"{number} is listed twice. Remove the duplicate.")
            numbers[number] = None
    return list(numbers)


def count_or_list(node: Node, least: int, most: int, limit: int) -> list[int]:
    """Read numbers as `wholes` does, but take a single number n for 1 to n."""
    if isinstance(node.value, str) and _is_number(node.value.strip()):
        return list(range(1, whole(node, 1, limit) + 1))
    return wholes(node, least, most, limit)


def _parts(node: Node) -> list[Node]:
    """Split a list into its items. One without brackets, `1, 5, 11`, arrives as one text."""
    if not isinstance(node.value, str) or _is_number(node.value):
        return [node]
    return [replace(node, value=part) for part in re.split(r";|,(?!\d{3}\b)", node.value)]


def _span(node: Node, least: int, most: int, prefix: str) -> range:
    if isinstance(node.value, dict):
        fields = node.fields(("from", "to", "step"), required=("from", "to"))
        parts = [replace(fields[key], key=f"{node.key}: {key}") for key in ("from", "step", "to") if key in fields]
    else:
        text = node.text("a whole number or a range").translate(_DASHES)
        texts = re.split(r"\s*(?::|\.\.|\bto\b|(?<=[\d ])-)\s*", text)
        if len(texts) > 3 or not all(texts) or (len(texts) == 3 and ":" not in text):
            raise node.error(f"expected a whole number or a range such as 1-28, got {brief(node.value)}.")
        parts = [replace(node, value=re.sub(f"(?i)^{prefix}(?=\\d)", "", part)) for part in texts]
    first, last = whole(parts[0], least, most), whole(parts[-1], least, most)
    if first > last:
        raise node.error(f"the range from {first} to {last} runs backwards.")
    step = whole(parts[1], 1, most) if len(parts) == 3 else 1
    if isinstance(node.value, dict) and (last - first) % step:
        raise node.error(f"steps of {step:,} from {first:,} do not land on {last:,}. Change one, or write a list.")
    return range(first, last + 1, step)
