"""Text for pdflatex: how to write it, and how wide it will be."""

import math
import unicodedata

_SPECIAL = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    # Braces keep these from being read as part of the line break before them, or joined into a ligature.
    **{c: f"{{{c}}}" for c in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\textquotedbl{}",
    "\n": " ",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "±": r"$\pm$",
    "−": r"\textminus{}",
    **{raised: f"$^{plain}$" for raised, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)},
    **{lowered: f"$_{digit}$" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "·": r"$\cdot$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "\N{OHM SIGN}": r"$\Omega$",
    "≠": r"$\neq$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "°": r"\textdegree{}",
    "€": r"\texteuro{}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau upsilon"
_SPECIAL |= {
    chr(0x3B1 + n): f"$\\{name}$" for n, name in enumerate(f"{_GREEK} phi chi psi omega".split()) if name != "-"
}
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SPECIAL |= {letter: f"$\\{name}$" for letter, name in zip("ΓΔΘΛΞΠΣΦΨΩ", _GREEK_CAPITALS.split(), strict=True)}


def _character(c: str) -> str:
    if c in _SPECIAL:
        return _SPECIAL[c]
    accented = "\u00c0" <= c <= "\u017e" and unicodedata.normalize("NFD", c) != c
    # pdflatex stops at a character that its fonts lack.
    return c if " " <= c <= "~" or accented or c in "ÆæÐðØøÞþßŁłŒœ" else f"{{[}}U+{ord(c):04X}{{]}}"


def escape(text: str) -> str:
    return "".join(map(_character, text.replace("--", "-\0-"))).replace("{[}U+0000{]}", "{}")


#: The widths of Computer Modern's characters, rounded up, with a digit's as 1. Any other counts as `_USUAL_WIDTH`.
_WIDTHS = {
    **dict.fromkeys(".,:;!'il[]|", 0.56),
    **dict.fromkeys(" -fjI", 0.73),
    **dict.fromkeys("()rst", 0.8),
    **dict.fromkeys("0123456789/*†‡aceogz", 1.0),
    **dict.fromkeys("bdhknpquvxyJS", 1.12),
    **dict.fromkeys("%m@", 1.7),
    **dict.fromkeys("MW—", 2.06),
}
_USUAL_WIDTH = 1.56
_BOLD_FACTOR = 1.16


def width_in_digits(text: str, bold: bool = False) -> int:
    printed = "".join(f"[U+{ord(c):04X}]" if _character(c).startswith("{[}U+") else c for c in text)
    width = sum(_WIDTHS.get(c, _USUAL_WIDTH) for c in printed)
    return math.ceil(width * (_BOLD_FACTOR if bold else 1))
