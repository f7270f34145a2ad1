"""Each documented limit, from both sides, in a child process with caps on its memory and processor time."""

import multiprocessing
import os
import zipfile
from pathlib import Path

import mpmath
import pytest
from support import assert_close

import tailsum as ts

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="the cap on memory needs Linux")

TOTAL = ts.parse("Compound(Poisson(3), Discrete({1: 0.5, 2: 0.5}))")


def capped(work, seconds, megabytes):
    def child():
        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        for kind, cap in ((resource.RLIMIT_AS, held + megabytes * 2**20), (resource.RLIMIT_CPU, seconds)):
            hard = resource.getrlimit(kind)[1]
            resource.setrlimit(kind, (cap if hard == resource.RLIM_INFINITY else min(cap, hard),) * 2)
        work()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0


def assert_refused(work, advice):
    def refused():
        with pytest.raises(ValueError, match=advice) as refusal:
            work()
        assert isinstance(refusal.value, ts.TailsumError)

    capped(refused, seconds=3, megabytes=300)


def nested(depth):
    return "ZeroTruncated(" * (depth - 1) + "Poisson(mean=1)" + ")" * (depth - 1)


PAST_A_LIMIT = {
    "digits": (lambda: TOTAL.sf(1, digits=10_001), "10000 digits.*fewer"),
    "digits of a table": (lambda: TOTAL.table(1, digits=10**9), "10000 digits"),
    "float64 points": (lambda: TOTAL.table(10**7 + 1), "smaller upto, or use saddlepoint"),
    "points times digits": (lambda: TOTAL.table(10**5 + 1, digits=1000), "fewer digits"),
    "a far point": (lambda: TOTAL.sf(10**12), "discretize"),
    "a far point at many digits": (lambda: TOTAL.pmf(10**5, digits=5000), "fewer digits"),
    "a far quantile": (lambda: ts.Compound(ts.Poisson(10**9), TOTAL).quantile(0.5, digits=15), "discretize"),
    "length of text": (lambda: ts.parse("Poisson(1" + " " * 10**6 + ")"), "1 MB.*read_claims"),
    "nested laws": (lambda: ts.parse(nested(51)), "50 deep.*flatten"),
    "nested brackets": (lambda: ts.parse("(" * 10**5 + "1" + ")" * 10**5), "50 deep"),
    "nested signs": (lambda: ts.parse("-" * 10**5 + "1"), "50 deep"),
    "a tower of powers": (lambda: ts.parse("Poisson(9**9**9)"), "10000 digits.*smaller"),
    "a tower in a parameter": (lambda: ts.Poisson("exp(exp(exp(9)))"), "10000 digits"),
    "a long exponent": (lambda: ts.parse("Poisson(1e999999999)"), "10000 digits"),
    "a long literal": (lambda: ts.parse(f"Poisson({'9' * 10_001})"), "10000 digits"),
    "a long integer": (lambda: ts.Poisson(10**10_000), "10000 digits"),
    "a long product": (lambda: ts.parse("Poisson(10**9999 * 10**9999)"), "10000 digits"),
    "a factorial": (lambda: ts.parse("Poisson(factorial(10**9))"), "up to 3000"),
    "a costly function": (lambda: ts.parse("Poisson(zeta(2, 10**7))"), "smaller numbers"),
    "the order of a moment": (lambda: TOTAL.moment(10**9), "to 1000"),
    "a sample": (lambda: TOTAL.sample(10**8 + 1), "several"),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_past_a_limit_the_refusal_is_quick_and_gives_advice(case):
    assert_refused(*PAST_A_LIMIT[case])


def test_a_file_past_the_limit_is_not_read(tmp_path):
    path = tmp_path / "claims.csv"
    with path.open("wb") as stream:
        stream.truncate(10**8 + 1)
    assert_refused(lambda: ts.read_claims(path), "100 MB.*with a count")


def test_a_workbook_counts_at_its_unpacked_size(tmp_path):
    path = tmp_path / "claims.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book, book.open("sheet", "w") as sheet:
        for _ in range(101):
            sheet.write(bytes(10**6))
    assert_refused(lambda: ts.read_claims(path), "unpacks to 101 MB")


def test_the_most_digits():
    def work():
        with mpmath.workdps(10_020):
            assert_close(TOTAL.pmf(2, digits=10_000), mpmath.exp(-3) * 21 / 8, 10_000)

    capped(work, seconds=20, megabytes=300)


def test_the_longest_tables_are_accepted():
    def work():
        assert len(TOTAL.table(10**7)) == 10**7 + 1
        assert len(TOTAL.table(10**5, digits=1000)) == 10**5 + 1

    capped(work, seconds=20, megabytes=300)


def test_the_longest_and_deepest_text():
    def work():
        assert ts.parse("Poisson(1" + " " * (10**6 - 10) + ")") == ts.Poisson(1)
        assert repr(ts.parse(nested(50))) == nested(50)
        assert ts.parse(f"Poisson({'9' * 10_000})").mean() == 10**10_000 - 1

    capped(work, seconds=20, megabytes=300)


def test_the_largest_file(tmp_path):
    path = tmp_path / "claims.csv"
    rows = [f"{'x' * 997},{amount}\n" for amount in (1, 3)]
    path.write_text("".join(rows) * 50_000)

    def work():
        assert path.stat().st_size == 10**8
        assert ts.read_claims(path) == ts.Discrete({1: 0.5, 3: 0.5})

    capped(work, seconds=30, megabytes=600)
    path.unlink()
