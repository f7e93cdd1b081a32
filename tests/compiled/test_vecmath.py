import math
import platform

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cnrga_cli.compiled import stream, vecmath
from cnrga_cli.compiled.jit import kernel
from cnrga_cli.compiled.lanes import WIDTH, load, store
from cnrga_cli.compiled.large_angles import cos_of_large_angles


@kernel
def apply_all(x, out):
    for start in range(0, len(x), WIDTH):
        lanes = load(x, start)
        store(out[0], start, vecmath.exp(lanes))
        store(out[1], start, vecmath.log(lanes))
        store(out[2], start, vecmath.sin(lanes))
        store(out[3], start, vecmath.cos(lanes))
        store(out[4], start, vecmath.cos_turns(lanes))


@kernel
def draw(state, uniforms, normals):
    stream.fill_uniform(state, uniforms)
    stream.fill_normal(state, normals)


def check(values):
    x = np.array(values, dtype=float)
    ours = np.empty((5, len(x)))
    apply_all(x, ours)
    with np.errstate(all="ignore"):
        for got, expected in zip(ours[:2], (np.exp(x), np.log(x)), strict=True):
            np.testing.assert_allclose(got, expected, rtol=2 * np.finfo(float).eps, atol=5e-324)
        turns = np.fmod(x, 1)
        for got, expected in zip(
            ours[2:], (np.sin(x), np.cos(x), np.cos(2 * np.pi * (turns - np.rint(turns)))), strict=True
        ):
            np.testing.assert_allclose(got, expected, rtol=0, atol=1e-15)


@pytest.mark.slow
@given(st.lists(st.floats() | st.floats(-750, 750) | st.floats(-1e15, 1e15), min_size=1, max_size=40))
def test_any_float_gives_numpys_answer(values):
    check(values)


def test_every_binade_and_the_hard_places():
    rng = np.random.default_rng(0)
    check(rng.integers(0, 2**64, 300_000, dtype=np.uint64).view(float))
    check(rng.uniform(-746, 710, 100_000))
    check(1 + rng.normal(size=100_000) * 10.0 ** rng.uniform(-16, 0, 100_000))
    check(np.rint(2.0 ** rng.uniform(0, 45, 100_000)) * np.pi / 2)
    check([0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 709.78, 709.79, -745.1, -745.2, 2.0**40, np.sqrt(2)])


@pytest.mark.slow
def test_the_stream_is_splitmix64_and_its_normals_are_normal():
    uniforms, normals = np.empty(20_000), np.empty(20_002)
    draw(np.zeros(1, np.uint64), uniforms, normals)
    # SplitMix64's well-known first outputs for the seed 0.
    assert uniforms[:2].tolist() == [(word >> 11) / 2**53 for word in (0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4)]
    assert stats.kstest(uniforms, "uniform").pvalue > 0.001
    assert stats.kstest(normals, "norm").pvalue > 0.001
    assert np.corrcoef(normals.reshape(2, -1))[0, 1] == pytest.approx(0, abs=0.04)


@kernel
def cosines_both_ways(x, out):
    for start in range(0, len(x), WIDTH):
        store(out[0], start, vecmath.cos(load(x, start)))
        store(out[1], start, cos_of_large_angles(load(x, start)))


@pytest.mark.slow
def test_the_quick_cosine_of_large_angles_is_the_c_librarys():
    rng = np.random.default_rng(0)
    x = 2 ** rng.uniform(30, 120, 200_000) * rng.choice([-1, 1], 200_000)
    x[:6] = np.inf, np.nan, 0, 1e308, 2.0**40, 6381956970095103 * 2.0**47
    plain, quick = both = np.empty((2, len(x)))
    cosines_both_ways(x, both)
    is_huge = np.isfinite(x) & (abs(x) > 2.0**40)
    np.testing.assert_array_max_ulp(quick[is_huge], [math.cos(angle) for angle in x[is_huge]], maxulp=1)
    if platform.libc_ver()[0] == "glibc":
        np.testing.assert_array_equal(quick, plain)
