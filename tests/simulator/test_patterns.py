"""A number in a program's output is read whole and from its last place, or the evaluation fails."""

import io
import math
import tracemalloc
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli.simulator import output_parser
from cnrga_cli.simulator.output_parser import OutputParser
from cnrga_cli.simulator.output_readers import OutputReader


def read(pattern, output):
    data = output if isinstance(output, bytes) else output.encode()
    answer = OutputParser(None, {"value": OutputReader(pattern=pattern)} if pattern else {})
    return answer.read(io.BytesIO(data), Path(), ["value"])["value"]


def fortran(number, digits, letter):
    """0.1234D+03; and with an exponent of three digits, no letter."""
    mantissa, exponent = f"{abs(number):.{digits - 1}e}".split("e")
    power = int(exponent) + 1
    text = f"{'-' if number < 0 else ''}0.{mantissa.replace('.', '')}{letter if abs(power) < 100 else ''}{power:+03d}"
    return text, float(f"{number:.{digits - 1}e}")


@st.composite
def printed(draw):
    """A text, and the number that it stands for."""
    number = draw(st.floats(-1e4, 1e4) | st.floats(-1e250, 1e250) | st.integers(-(10**9), 10**9).map(float))
    digits = draw(st.integers(1, 16))
    style = draw(st.sampled_from(["%.*e", "%.*E", "%.*g", "%+.*g", "%#.*g", "%18.*f", "repr", "int", "D", "E", "bare"]))
    if style in ("D", "E"):
        return fortran(number, digits, style)
    if style == "bare":
        text = f"{math.fmod(number, 1):.{digits}f}".replace("0.", ".")
    else:
        text = repr(number) if style == "repr" else str(int(number)) if style == "int" else style % (digits, number)
    return text, float(Decimal(text))


@st.composite
def printed_for_people(draw):
    number = draw(st.floats(-1e8, 1e8).filter(lambda x: abs(x) > 1000))
    grouped, plain = f"{number:,.2f}", f"{number:.2f}"
    texts = [grouped, plain.replace(".", ","), f"{number:_.2f}", grouped.translate({44: ".", 46: ","})]
    texts += [grouped.replace(",", "'"), grouped.replace(",", "\u202f"), plain.replace("-", "−"), float(plain).hex()]
    return draw(st.sampled_from(texts)), float(plain)


CAREFUL = [r"loss =\s*(\S+)", r"loss =\s*([-+.\deEdD]+)", r"^loss = *(?P<it>\S+) kg"]
SLOPPY = [
    *(r"loss = ([0-9.]+)", r"loss = *(-?\d+\.\d+)", r"loss\s*=\s*(\d+)", r"loss\D*([\d.]+)", r"loss.*?([\d.e-]+)"),
    *(r"loss.*(\d\.\d+)", r"([\d.]+) kg", r"loss = (.{6})", r"(?<=loss = )[\d.]+", r"(?i)LOSS = ([-+]?[\d.]+)"),
    *(r"(?:loss|cost) = ([\d.eE+]+)", r"loss = \S*?(\d+) kg"),
]
CHATTER = st.lists(st.sampled_from(["step 12 of 40", "", "residual 1e-3", "*** done ***", "INFO: Güte", "t=0.5"]))


def log(chatter, *numbers):
    return "".join("\n".join([*chatter, f"loss = {number} kg", ""]) for number in numbers) + "\n".join(chatter)


@pytest.mark.slow
@settings(max_examples=400)
@given(st.sampled_from(CAREFUL), printed(), printed(), CHATTER, st.sampled_from(["utf-8", "cp1252", "utf-16"]))
def test_a_careful_pattern_reads_any_style_exactly(pattern, earlier, last, chatter, encoding):
    assert read(pattern, log(chatter, earlier[0], last[0]).replace("\n", "\r\n").encode(encoding)) == last[1]


@pytest.mark.slow
@settings(max_examples=1000)
@given(st.sampled_from(CAREFUL + SLOPPY), printed(), printed() | printed_for_people(), CHATTER)
def test_any_pattern_reads_the_last_number_exactly_or_refuses(pattern, earlier, last, chatter):
    try:
        number = read(pattern, log(chatter, earlier[0], last[0]))
    except ValueError as error:
        assert "value" in str(error)
    else:
        assert number == last[1]


@pytest.mark.slow
@settings(max_examples=300)
@given(printed() | printed_for_people(), CHATTER)
def test_so_does_the_last_line(last, chatter):
    try:
        assert read("", "\n".join([*chatter, last[0], ""])) == last[1]
    except ValueError:
        assert set(last[0]) & set(",'\u202fx")


@pytest.mark.parametrize("pattern", SLOPPY)
@pytest.mark.parametrize("word", ["NaN", "-nan", "nan(ind)", "  +Infinity", "inf", "*********", "-1.#IND00", "1.#INF"])
def test_an_earlier_value_never_stands_in_for_one_that_diverged(pattern, word):
    try:
        assert not math.isfinite(read(pattern, f"loss = 3.2500 kg\nloss = {word} kg\ndone\n"))
    except ValueError as error:
        assert "value" in str(error)


@pytest.mark.parametrize(
    ("pattern", "output", "number"),
    [
        (r"loss = ([0-9.]+)", "loss = 8.56e-06", 8.56e-06),
        (r"loss = ([0-9.]+)", "loss = 1.5D+02", 150),
        (r"loss = ([0-9.]+)", "loss = NaN\nloss = 2\nloss = see above\ninfo: loss", 2),
        (r"loss = ([0-9.]+)", "The loss = 2.5.", 2.5),
        (r"loss = (\S+)", "loss = 0.5, gradient = nan", 0.5),
        (r"loss.*?([\d.]+)", "loss (inf norm) = 0.5, gradient = nan", 0.5),
        (r"loss.*?([\d.]+)", "loss = \x1b[32m0.5\x1b[0m", 0.5),
        (r"loss = ([\d.]+) final", "loss = 2 final\nloss = 3 smoothed", 2),
        (r"gain = -(\S+)", "gain = -3", 3),
        (r"mass\.+(\S+)", "mass.......1.5", 1.5),
        (r"mass-+(\S+)", "mass-------1.5", 1.5),
        (r"mass = ([\d.]+)", "mass = 1.5kg", 1.5),
        (r"R = ([\d.]+)k", "R = 4.7k", 4.7),
        (r"^\d+,([\d.]+)", "12,345.5,7", 345.5),
        (r"^([\d.]+)", "1.5,2.5", 1.5),
        (r"^(.{10})", " 1.234E+00-5.678E+00", 1.234),
        (r"^.{10}(.{10})", " 1.234E+00-5.678E+00", -5.678),
        (r"(?s)RESULTS.*?mass\s+(\S+)", "mass 9\nRESULTS\n\nmass\n 4", 4),
        (r"(\d+\.\d+)", "1.5\ndone in 3 s", 1.5),
        (r"mass = (\S+)", b"\0\0ok\nmass = 1.5\n", 1.5),
        (r"Höhe = (\S+)", "Höhe = 1.5".encode("cp1252"), 1.5),
        (r"mass = (\S+)", "mass = 1.5".encode("utf-16-be"), 1.5),
        (r"mass = (\S+)", "mass = inf", math.inf),
    ],
)
def test_sound_output_is_read(pattern, output, number):
    assert read(pattern, output) == number


@pytest.mark.parametrize(
    ("pattern", "output", "cause"),
    [
        (r"loss = ([0-9.]+)", "loss = 3.2\nloss = NaN", "no number for value in 'loss = NaN'"),
        (r"loss = ([0-9.]+)", "loss = 3.2\nloss =*******", "no number"),
        (r"loss.*?([0-9.]+)", "loss = NaN at step 12", "no number"),
        (r"loss = ([0-9.]+)", "loss = 3.2\nloss = -1.5", "'loss = -1.5'.* does not take the number"),
        (r"loss = (\S+) kg", "loss = 3.2 kg\nloss = 1\u202f001.00 kg", "does not take the number"),
        (r"loss = ([0-9.]+) kg", "loss = 3.2 kg\nloss = 1,5 kg", "does not take the number"),
        (r"loss = (\d+)", "loss = 3.25", "only part"),
        (r"loss = ([0-9.]+)", "loss = 1,5", "only part"),
        (r"loss = ([0-9.]+)", "loss = 1.5 x 10^-3", "only part"),
        (r"loss = ([0-9.]+)", "loss = 1.5+2j", "only part"),
        (r"loss = ([0-9.]+)", "loss = 1.5e", "only part"),
        (r"R = ([0-9.]+)", "R = 4.7k", "only part"),
        (r"Mass = (\S+)", "start\nmass = 2\ndone", r"'Mass = \(\\S\+\)'; the nearest line is 'mass = 2'"),
    ],
)
def test_a_refusal_says_why(pattern, output, cause):
    with pytest.raises(ValueError, match=cause):
        read(pattern, output)


@settings(max_examples=200)
@given(st.integers(0, 20_000), st.integers(0, 20_000), st.sampled_from(["\n", "."]), st.booleans())
def test_a_number_is_whole_wherever_the_windows_are_cut(before, after, filler, diverges):
    output = f"loss = 7 {filler * before} loss = 123456.789 {filler * after}" + (" loss = nan" if diverges else "")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(output_parser, "_WINDOW_BYTES", 8000)
        patch.setattr(output_parser, "_OVERLAP_BYTES", 3000)
        if diverges:
            with pytest.raises(ValueError, match="no number"):
                read(r"loss = ([\d.]+)", output)
        else:
            assert read(r"loss = ([\d.]+)", output) == 123456.789


@pytest.mark.slow
def test_long_output_is_never_held_whole(tmp_path):
    with (tmp_path / "out").open("w+b") as output:
        output.write(b"mass = 1.5\n")
        output.truncate(300_000_000)
        tracemalloc.start()
        reading = output_parser.last_match("value", r"mass = (\S+)", output)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert (reading.number, peak < 100_000_000) == (1.5, True)
