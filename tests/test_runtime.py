"""Threads, forks and the cache of compiled code."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import ThreadpoolController, threadpool_limits

import skecg
from skecg._utils.threads import one_blas_thread, thread_count, thread_map
from skecg.stages import base

X = np.random.default_rng(0).normal(size=(4, 3600))


def test_n_jobs_reads_as_in_scikit_learn():
    assert [thread_count(n) for n in (None, 1, 3, -1, -999)] == [1, 1, 3, joblib.cpu_count(), 1]
    with joblib.parallel_config(n_jobs=3):
        assert thread_count(None) == 3


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_threads_do_not_multiply_inside_parallel_jobs(backend):
    jobs = joblib.Parallel(2, backend=backend)
    assert jobs(joblib.delayed(thread_count)(n) for n in (-1, 4)) == [1, 1]
    assert thread_map(thread_count, [-1, 4], 2) == [1, 1]


def test_results_keep_their_order_and_the_caller_its_threads():
    both = threading.Barrier(2, timeout=10)
    assert thread_map(lambda n: both.wait() * 0 + n, range(6), 2) == list(range(6))
    assert thread_count(2) == 2


@pytest.mark.parametrize("error", [IndexError, KeyboardInterrupt])
def test_the_first_error_is_raised_and_the_rest_is_not_begun(error):
    both, begun = threading.Barrier(2, timeout=10), []

    def fail(item):
        begun.append(item)
        both.wait()
        raise error(item)

    with pytest.raises(error, match="0"):
        thread_map(fail, range(9), 2)
    assert sorted(begun) == [0, 1]


def blas_threads():
    return {pool["num_threads"] for pool in ThreadpoolController().select(user_api="blas").info()}


def test_matrix_products_use_one_thread_inside_a_stage_only(monkeypatch):
    seen = []
    monkeypatch.setattr(
        skecg.MovingAverage, "_clean", lambda _, x, __: seen.append(blas_threads()) or x
    )
    with threadpool_limits(2, user_api="blas"):
        skecg.MovingAverage(360).transform(X[:1])
        assert seen == [{1}] and blas_threads() == {2}


def test_the_limit_is_lifted_when_the_first_thread_to_come_is_not_the_last_to_leave():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with one_blas_thread():
            first_in.set()
            second_in.wait(10)
        first_out.set()

    def second():
        first_in.wait(10)
        with one_blas_thread():
            second_in.set()
            first_out.wait(10)

    # Threads of a pool stay alive, as Dask's do. A limit set in `with` would shut them out.
    with ThreadPoolExecutor(1) as pool:
        original = pool.submit(threadpool_limits, 2, "blas").result()
    try:
        with ThreadPoolExecutor(2) as pool:
            for job in [pool.submit(first), pool.submit(second)]:
                job.result()
            assert blas_threads() == {2}
            with threadpool_limits(1, "blas"):
                assert blas_threads() == {1}
    finally:
        with original:
            pass


def test_threads_are_kept_inside_a_serial_search():
    assert joblib.Parallel(1)(joblib.delayed(thread_count)(n) for n in (2, 4)) == [2, 4]


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("preset", ["default", "fast", "ambulatory"])
def test_a_forked_worker_does_not_hang(preset, monkeypatch):
    monkeypatch.setattr(base, "_BLOCK_SAMPLES", 2**13)
    chain = skecg.make_denoiser(360, preset, n_jobs=2)
    expected = chain.transform(X)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(chain.transform, (X,)).get(120), expected)


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set as on Linux")
@pytest.mark.parametrize("has_user_cache", [True, False])
def test_kernels_run_and_are_cached_when_the_package_cannot_be_written_to(tmp_path, has_user_cache):
    package = tmp_path / "skecg"
    shutil.copytree(Path(skecg.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    # Permissions do not stop root, but a file in the folder's place does.
    (package / "dsp/wavelets/kernels/__pycache__").touch()
    if not has_user_cache:
        (tmp_path / "cache").touch()
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    code = (
        "import numpy as np; from skecg.dsp.wavelets.kernels.segments import cheapest_path as f;"
        "print(*f(np.array([0., 0, 1, 1]), np.array([0., 1]), 0.1), len(f.stats.cache_hits))"
    )
    runs = [
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
        for _ in range(2)
    ]
    assert runs == [b"0 0 1 1 0\n", b"0 0 1 1 1\n" if has_user_cache else b"0 0 1 1 0\n"]
