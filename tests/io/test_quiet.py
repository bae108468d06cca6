import io
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import pytest
from astropy.table import Table

import qplus
from qplus.io.quiet import quietly
from qplus.io.writing import FORMATS, render

STARS = Table({"x": [1.5, 2, 4] * u.pc, "y": [3, 1.5, 7] * u.pc, "id": list("abc")})
STARS["v"] = [1, 2, 3] * u.km / u.s


def warn_as_astropy():
    warnings.warn_explicit("remark", UserWarning, "file.py", 1, module="astropy.io")


def test_only_this_thread_is_quiet():
    with ThreadPoolExecutor(1) as pool, quietly(Warning):
        warn_as_astropy()
        assert isinstance(pool.submit(warn_as_astropy).exception(), UserWarning)
    with pytest.raises(UserWarning):
        warn_as_astropy()


def test_a_filter_added_meanwhile_is_kept():
    before = list(warnings.filters)
    with ThreadPoolExecutor(1) as pool, quietly(Warning):
        pool.submit(warnings.simplefilter, "ignore", BytesWarning).result()
    assert warnings.filters == [("ignore", None, BytesWarning, None, 0), *before]


def test_reading_and_writing_in_threads_leave_warnings_as_they_were():
    def round_trip(format):
        return len(qplus.read(io.BytesIO(render(STARS, format)), unit="pc"))

    assert all(map(round_trip, FORMATS))  # an import may add a filter
    before, interval = list(warnings.filters), sys.getswitchinterval()
    show = warnings._showwarnmsg_impl
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            assert set(pool.map(round_trip, FORMATS * 30)) == {3}
    finally:
        sys.setswitchinterval(interval)
    assert (warnings.filters, warnings._showwarnmsg_impl) == (before, show)


def test_a_slow_file_holds_up_no_other():
    has_started, may_finish = threading.Event(), threading.Event()

    class Slow(io.BytesIO):
        def read(self, size):
            has_started.set()
            may_finish.wait()
            return super().read(size)

    contents = render(STARS, "ecsv")
    with ThreadPoolExecutor(2) as pool:
        slow = pool.submit(qplus.read, Slow(contents))
        has_started.wait()
        try:
            assert len(pool.submit(qplus.read, io.BytesIO(contents)).result(60)) == 3
        finally:
            may_finish.set()
    assert len(slow.result()) == 3
