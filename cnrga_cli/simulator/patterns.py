"""Numbers from a program's output, by a user's pattern. Each is read whole and none is passed over, or it fails."""

import difflib
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cnrga_cli.errors import brief
from cnrga_cli.tables.cells import NO_RESULT
from cnrga_cli.tables.numbers import read_number

_MANTISSA, _EXPONENT = r"[-+−]?(?:\d+\.?\d*|\.\d+)", r"[eEdDqQ][-+−]?\d+"
_WITH_EXPONENT = re.compile(f"({_MANTISSA}){_EXPONENT}")
#: Also with a decimal comma, or its digits in groups.
_IN_ANY_FORM = rf"{_MANTISSA}(?:[,._'’\xa0\u202f]\d+)*(?:{_EXPONENT})?"
#: As C, Python, Fortran and Microsoft's library print it. An "inf norm" is a name.
_NO_NUMBER = r"[-+]?(?i:(?<![a-z])(?:nan[qs]?|inf(?:inity)?(?!.?norm))(?![a-z])|\*\*|∞|1\.#)"
#: What is no number, and is all that follows in its line or its field.
_ONE_WORD = r"(?![-+−]?\.?\d)(?:[^\s,;}]+(?=[ \t]*(?:$|[,;}]))|(?=[,;}]))"
#: What shows that digits are only the end of a number: more digits, its point, its mantissa, or a power's base.
_BEGUN = re.compile(
    r"(?:\d[._'’\xa0\u202f]?|#[A-Z]+|(?<![.\w])\.|[\d.][eEdDqQ][-+ ]?|\.\d+\+|\^\(?\+?|0[xX][\w.]*\+?)\Z"
)
_SIGN = re.compile(r"(?<!-)[-−]\Z")
_BEFORE_SIGN = re.compile(r"(?:[\d.][eEdDqQpP]|\^\(?)\Z")
#: What shows that a number goes on: digits, a broken exponent, a power of ten, hexadecimal, 1.#INF or a complex part.
_GOES_ON = re.compile(
    r"[._'’\xa0\u202f]?\d|\.?[eEdDqQ](?:[-+−]|\d| \d\d\b|$)|\.?#|[-+]\d{3}(?![\d.])| ?[x×*·] ?10 ?[\^*⁻⁰¹²³⁴-⁹]|\*?\^"
    r"|(?<=\b0)[xX]|(?:[-+][\d.e+-]+)?[ij]\b",
    re.MULTILINE,
)
#: As SPICE scales its numbers.
_SCALE = re.compile(r"(?:[fpnuµμmkMGT]|[mM][eE][gG])\b")
_ONE_WITH_COMMAS = re.compile(r"\d+,\d+|\d{1,3}(,\d{3})+(\.\d+)?|\d{1,3}(\.\d{3})+,\d+")
#: The parts of a regular expression: an escape, a set, a count, the start of a group, or a character.
_PARTS = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]])*\]|\{[\d,]+\}|\((?:\?P<\w+>|\?<?[=!]|\?[a-zA-Z-]*:?)?|.", re.DOTALL)
_SPACE = r"(?:(?:\\[st ]| )[*+?]?)*\Z"
#: Of a longer line, only this many characters to either side of a number are looked at.
_LONGEST_LINE = 1000


class Reading(NamedTuple):
    number: float
    #: The line that it stands in.
    line: str
    #: Where it starts in the text that was searched.
    place: int
    #: For a last match, how often the pattern matched in that text.
    matches: int = 0


class Pattern:
    """A regular expression that finds a number.

    Its methods raise ValueError, with words that can follow "the program printed".
    """

    def __init__(self, name: str, source: str) -> None:
        self._name, self.source, self._regex = name, source, re.compile(source, re.MULTILINE)
        lead, self._tail, closing = _around_the_number(source)
        self._drops_sign = lead.endswith("-")
        bare = re.sub(_SPACE, "", lead, count=1)
        gap = r"\s*" if r"\s" in lead[len(bare) :] else r"[ \t]*"
        # Where else the number may stand, in a form that the user's parentheses do not take.
        named = bool(_literal(lead).strip())
        self._no_number = _compiled(bare + gap + _NO_NUMBER + (closing if named else r"\S*?" + self._tail))
        before = (bare if bare.endswith(("=", ":")) else lead) + r"[ \t]*"
        has_words = named or _literal(self._tail).strip()
        # After `=` or `:`, any single word shows that there is no number. Elsewhere only the usual ones do.
        is_label = re.search(r"[=:][\"']?$", _literal(bare).strip())
        instead = rf"(?:{NO_RESULT}|{_ONE_WORD})" if is_label else NO_RESULT
        nothing = r"(?=\s*\Z)" if r"\s" in lead[len(bare) :] else "$"
        rest = self._tail if _literal(self._tail).strip() else closing
        self._no_result = _compiled(rf"{bare}[ \t]*(?:{instead}{rest}|{nothing}{closing})" if named else "(?!)")
        self._any_number = _compiled(before + _IN_ANY_FORM + self._tail if has_words else "(?!)")
        self._any_word = _compiled(rf"{lead}(\S+){self._tail}" if lead else "(?!)")

    @staticmethod
    def takes_colours(source: str) -> bool:
        """Return whether the pattern looks for colour codes, which are else passed over."""
        return bool(re.search(r"\\(x1[bB]|033)|\x1b", source))

    def last_in(self, text: str, start: int, end: int) -> Reading | None:
        """Return the last match between these places, if there is one."""
        last = None
        count = 0
        for found in self._regex.finditer(text, start):
            if found.end() <= end:
                last = found
                count += 1
        after = last.end() if last else start
        spoilt = self._no_number.search(text, after) or (last and self._no_result.search(text, after))
        if last and (inner := self._no_number.match(text, last.start())) and inner.end() <= self._span(last)[0]:
            spoilt = inner
        if spoilt and spoilt.end() <= end:
            raise self._no_number_in(text, spoilt.end() - 1)
        if (missed := self._any_number.search(text, after)) and missed.end() <= end:
            raise self._misfit("does not take the number", text, missed.end() - 1)
        return self._read(text, last)._replace(matches=count) if last else None

    def all_in(self, text: str, start: int, end: int) -> Iterator[Reading]:
        """Yield the matches between these places. Whatever stands between two of them must not look like a third."""
        first = None
        for found in self._regex.finditer(text, start, end):
            first = first or found
            number_start, _ = self._span(found)
            self._check_gap(text, start, found.start(), first)
            inner = self._no_number.match(text, found.start(), end)
            # A space in the pattern may have run over an empty cell, and into the next line.
            if (inner and inner.end() <= number_start) or _lines_spanned(found) > _lines_spanned(first):
                raise self._no_number_in(text, found.end() - len(found[0].lstrip()))
            if _lines_spanned(found) < _lines_spanned(first):
                raise self._no_number_in(text, first.end() - len(first[0].lstrip()))
            yield self._read(text, found)
            start = found.end()
        if first:
            self._check_gap(text, start, end, first)

    def _check_gap(self, text: str, start: int, end: int, model: re.Match[str]) -> None:
        """Refuse a line between matches that has as many words as the `model`'s, and fits the pattern but for the
        number.
        """
        if not text[start:end].strip():
            return
        for regex in (self._no_number, self._no_result, self._any_number, self._any_word):
            for found in regex.finditer(text, start, _end_of_line(text, end)):
                if found.end() > end:
                    break
                if regex is self._any_number:
                    raise self._misfit("does not take the number", text, found.end() - 1)
                if regex is not self._any_word or _words(text, found.end() - 1) == _words(text, model.end() - 1):
                    raise self._no_number_in(text, found.end() - 1)

    def _no_number_in(self, text: str, place: int) -> ValueError:
        return ValueError(f"no number for {self._name} in {brief(line_at(text, place))}")

    def _span(self, found: re.Match[str]) -> tuple[int, int]:
        """Return where the number lies, without blanks or the punctuation that may follow it."""
        word = found[self._regex.groups] or ""
        start = max(found.start(), found.start(self._regex.groups)) + len(word) - len(word.lstrip())
        return start, start + len(re.sub(r"(?<=\d)[,;]$|(?<=\d)\.$", "", word.strip()))

    def _read(self, text: str, found: re.Match[str]) -> Reading:
        start, end = self._span(found)
        if (whole := _WITH_EXPONENT.match(text, start)) and text[end : whole.end(1)] in ("", "."):
            end = max(end, whole.end())
        try:
            number = read_number(text[start:end])
        except ValueError:
            raise ValueError(f"{brief(text[start:end])} for {self._name}; expected a number") from None
        if re.search(r"\d", text[start:end]) and self._is_cut(text, start, end, found):
            raise self._misfit("takes only part of the number", text, start)
        return Reading(number, line_at(text, start), start)

    def _is_cut(self, text: str, start: int, end: int, found: re.Match[str]) -> bool:
        word, before = text[start:end], text[max(0, start - 40) : start]
        begun: object
        if word[0] in "+-−":
            begun = _BEFORE_SIGN.search(before) or (re.fullmatch(r".\d{3}", word) and re.search(r"\.\d+\Z", before))
        else:
            begun = _BEGUN.search(before) or (_SIGN.search(before) and not self._drops_sign)
        scaled = (scale := _SCALE.match(text, end)) and scale[0] not in _literal(self._tail)
        # A comma parts two numbers if the pattern says so, or if they could not be one.
        left, right = re.split(r"[^\d.,]", before)[-1], re.split(r"[^\d.,]", text[end : end + 40])[0]
        joined = _ONE_WITH_COMMAS.fullmatch((left + word.lstrip("+-−").lower().partition("e")[0] + right).strip(".,"))
        parted = "," in self.source and "," in text[found.start() : start][-1:] + text[end : found.end()][:1]
        # So does a colon, unless it is in a time such as 1:23.5.
        in_time = re.match(r":\d\d", text[end : end + 3]) and text[end : found.end()][:1] != ":"
        in_time = in_time or (re.search(r"\d:\Z", before) and start == found.start())
        return bool(begun or _GOES_ON.match(text, end) or scaled or (joined and not parted) or in_time)

    def _misfit(self, how: str, text: str, place: int) -> ValueError:
        return ValueError(f"{brief(line_at(text, place))}, and the pattern of {self._name}, '{self.source}', {how}")

    def absence(self, text: str) -> ValueError:
        """Return the error for output that has no match, given its end."""
        words, lines = _literal(self.source).casefold(), [line[:200] for line in text.splitlines() if line.strip()]

        def likeness(line: str) -> int:
            return difflib.SequenceMatcher(None, words, line.casefold()).find_longest_match().size

        nearest = f"; the nearest line is {brief(max(lines[:-2000:-1], key=likeness).strip())}" if lines else ""
        return ValueError(f"nothing that matches the pattern of {self._name}, '{self.source}'{nearest}")


def _around_the_number(source: str) -> tuple[str, str, str]:
    """Return the pattern before and after its parentheses, and what closes the groups that are open there."""
    parts, opened = _PARTS.findall(source), list[int]()
    for place, part in enumerate(parts):
        if part.startswith("("):
            opened.append(place)
        elif part == ")" and opened and re.fullmatch(r"\((\?P<\w+>)?", parts[first := opened.pop()]):
            return "".join(parts[:first]), "".join(parts[place + 1 :]), ")" * len(opened)
    # Without parentheses, only a look-behind can lead up to the number.
    return "".join(parts[: parts.index(")") + 1]) if source.startswith("(?<=") else "", "", ""


def _literal(source: str) -> str:
    """Return the plain text in a pattern."""
    parts = (" " if part == r"\s" else part for part in _PARTS.findall(source))
    return "".join(part[-1] for part in parts if re.fullmatch(r"\\\W|[^\\\[\](){}.*+?^$|]", part))


def _compiled(source: str) -> re.Pattern[str]:
    """Compile a part of a pattern.

    One that refers back to its number cannot be taken apart, and then this matches nothing.
    """
    with suppress(re.error):
        return re.compile(source, re.MULTILINE)
    return re.compile("(?!)")


def _lines_spanned(found: re.Match[str]) -> int:
    return found[0].strip().count("\n")


def _end_of_line(text: str, place: int) -> int:
    end = text.find("\n", place, place + _LONGEST_LINE)
    return min(place + _LONGEST_LINE, len(text)) if end < 0 else end


def _words(text: str, place: int) -> int:
    """Count the words of the line at this place."""
    earliest = max(place - _LONGEST_LINE, 0)
    start = max(text.rfind("\n", earliest, place) + 1, earliest)
    return len(text[start : _end_of_line(text, place)].split())


def line_at(text: str, place: int) -> str:
    earliest = max(place - 60, 0)
    start = max(text.rfind("\n", earliest, place) + 1, earliest)
    return text[start : place + 100].partition("\n")[0].strip()
