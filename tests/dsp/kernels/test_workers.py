"""Jobs on any number of cores give what plain calls do."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.dscdma.dsp import workers
from gnuradio.dscdma.dsp.kernels.jobs import _read, job
from gnuradio.dscdma.dsp.workers import Pool, complete, complete_all, run
from support.commands import python
from support.flowgraphs import wait_until

pytestmark = pytest.mark.timeout(120)


@job
def accumulate(sums, values, factors):
    total = 0.0
    for k in range(len(values)):
        total += factors[0] * values[k] + factors[1]
        sums[k] = total
    return total


@job
def mark_and_wait(marks, own):
    """Finishes with 1 only if the other of two runs at the same time."""
    marks[own] = 1
    for _ in range(10**10):
        if _read(marks, 1 - own):
            return 1
    return 0


def twice_summed(count):
    once, twice = np.zeros((2, count))
    first = yield accumulate(once, np.arange(count, dtype=float), (2.0, 1))
    second = yield accumulate(twice, once, (1.0, 0))
    return first, second


def sums_of(counts):
    return complete_all(map(twice_summed, counts))


def expected(counts):
    return [(n * n, n * (n + 1) * (2 * n + 1) // 6) for n in counts]


COUNTS = np.random.default_rng(0).integers(0, 30_000, 300).tolist()


@pytest.fixture(params=[1, 2, 6])
def cores(request, monkeypatch):
    monkeypatch.setattr(workers, "core_count", lambda: request.param)


def test_results_come_in_the_order_of_the_tasks(cores):
    assert sums_of(COUNTS) == expected(COUNTS)
    assert sums_of([]) == [] and complete(twice_summed(3)) == (9, 14)


def test_the_tasks_own_code_runs_in_the_callers_thread_in_one_order(cores):
    steps = []

    def task(number):
        for step in range(2):
            steps.append((number, step, threading.get_ident()))
            yield from twice_summed(COUNTS[number])

    complete_all(map(task, range(3)))
    assert steps == [(n, step, threading.get_ident()) for step in range(2) for n in range(3)]


def test_two_jobs_run_at_once(monkeypatch):
    def task(marks, own):
        return (yield mark_and_wait(marks, own))

    def attempt(marks):
        return complete_all([task(marks, 0), task(marks, 1)])

    monkeypatch.setattr(workers, "core_count", lambda: 2)
    monkeypatch.setattr(workers, "_HELPER_PATIENCE", 10**5)
    attempt(np.ones(2, np.int64))  # compiles
    monkeypatch.setattr(workers, "_QUEUES", Pool(lambda _: workers._Queue()))
    assert attempt(np.zeros(2, np.int64)) == [1, 1]


@pytest.mark.parametrize("tasks", [1, 2])
def test_no_caller_is_held_up_by_the_jobs_of_another(tasks, monkeypatch):
    """The other's jobs end only once ours have, and one of them is still in its queue."""
    monkeypatch.setattr(workers, "core_count", lambda: 1)
    marks = np.zeros(2, np.int64)

    def task():
        return (yield mark_and_wait(marks, 0))

    with ThreadPoolExecutor(1) as other:
        theirs = other.submit(complete_all, [task(), task()])
        wait_until(lambda: marks[0])
        ours = sums_of(COUNTS[:tasks])
        marks[1] = 1
    assert ours == expected(COUNTS[:tasks]) and theirs.result() == [1, 1]


def test_many_callers_at_once_each_get_their_own_results(cores):
    with ThreadPoolExecutor(48) as callers:
        assert list(callers.map(sums_of, [COUNTS[:40]] * 96)) == [expected(COUNTS[:40])] * 96


def test_an_error_in_one_task_waits_for_the_jobs_of_the_others(cores):
    sums = np.zeros((4, 200_000))

    def task(number):
        if number == 4:
            raise ValueError("the fifth")
        yield accumulate(sums[number], np.ones(200_000), (1.0, 0))

    with pytest.raises(ValueError, match="the fifth"):
        complete_all(map(task, range(6)))
    assert sums[:, -1].tolist() == [200_000] * 4


@job
def refuse(number):
    if number == 3:
        raise ValueError("three")


def test_an_error_inside_a_job_is_raised_in_the_caller(cores):
    def task(number):
        yield refuse(number)

    with pytest.raises(RuntimeError, match="the job refuse"):
        complete_all(map(task, range(6)))
    with pytest.raises(RuntimeError, match="the job refuse"):
        run(refuse(3))


@pytest.mark.slow
def test_python_exits_while_a_thread_keeps_the_helpers_busy():
    code = """
import threading, time
import numpy as np
from gnuradio.dscdma.dsp import workers
from gnuradio.dscdma.dsp.frontend.stft import Stft, Stretch
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
workers.core_count, workers._HELPER_PATIENCE = lambda: 2, 20_000
stft = Stft(waveform_for("gold5:3", 2e6))
def endless():
    while True:
        yield from stft.judge(Stretch(np.ones(3 * stft.tile, np.complex64)), 64)
threading.Thread(target=workers.complete_all, args=[[endless(), endless()]], daemon=True).start()
time.sleep(0.2)
print("ended")
"""
    assert python(code, timeout=100).stdout.strip() == "ended"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_needs_none_of_its_parents_helpers(cores):
    sums_of(COUNTS)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(sums_of, [COUNTS]).get(60) == expected(COUNTS)


def test_a_pool_lends_each_borrower_its_own_and_lends_it_again():
    pool = Pool(object)
    with pool.lend() as first, pool.lend() as second:
        assert first is not second
    with pool.lend() as third:
        assert third in (first, second)
    pool = Pool(bytearray)
    for size in (3, 5, 3):
        with pool.lend(size) as lent:
            assert len(lent) == size
