import os
import signal
import socket
import subprocess
import threading
from functools import partial

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import multinet
from multinet.parallel import cluster
from multinet.parallel.pool import Pool
from tests.builders import refusal
from tests.clusters import Processes, await_workers, eventually, has_ended


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.end()


@pytest.fixture(scope="module")
def pool():
    with Pool(2) as shared:
        yield shared


def test_answers_and_errors_come_back_by_position(pool):
    for each in (Pool(), pool):
        answers = dict(each.run([partial(pow, 2, 5), partial(int, "x"), lambda: None]))
        assert (answers[0], type(answers[1]), answers[2]) == (32, ValueError, None)


def test_jobs_are_taken_only_when_they_can_start_and_processes_are_reused(pool):
    taken = []

    def jobs():
        for position in range(6):
            taken.append(position)
            yield os.getpid

    pids = set()
    for ended, (_, pid) in enumerate(pool.run(jobs())):
        assert len(taken) <= ended + pool.size
        pids.add(pid)
    pids |= {pid for _, pid in pool.run([os.getpid] * 4)}
    assert len(taken) == 6 and len(pids) <= 2 and os.getpid() not in pids


def test_a_job_whose_process_dies_is_run_again_but_not_for_ever(pool, tmp_path):
    def dies_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return "second try"

    answers = dict(pool.run([dies_once, partial(os._exit, 7)]))
    assert answers[0] == "second try"
    assert str(answers[1]) == "the worker's process crashed (exit status 7), in each of 3 attempts"


def test_a_job_that_is_given_up_is_killed(pool, tmp_path):
    def endless():
        (tmp_path / str(os.getpid())).touch()
        threading.Event().wait()

    assert list(pool.run([endless], lambda: any(tmp_path.iterdir()))) == []
    eventually(lambda: has_ended(int(next(tmp_path.iterdir()).name)))
    assert list(pool.run([partial(abs, -1)])) == [(0, 1)]


def test_a_large_job_can_be_given_up_before_its_worker_has_read_it():
    asked = iter([False, False, True])
    with Pool(2) as fresh:
        assert list(fresh.run([partial(len, bytes(10**7))], lambda: next(asked))) == []


def test_a_worker_that_died_while_idle_is_replaced(pool):
    [(_, pid)] = pool.run([os.getpid])
    os.kill(pid, signal.SIGKILL)
    eventually(lambda: has_ended(pid))
    assert list(pool.run([partial(abs, -1)])) == [(0, 1)]


SCRIPT_WITHOUT_GUARD = """
import os, sys, tempfile, threading
from multinet.parallel.pool import Pool

list(Pool().run([os.getpid]))

for module in ("loky", "multiprocessing", "signal"):  # As in the folder of a stranger's case.
    open(f"{module}.py", "w").write("print('ran a file of the working folder')")

def endless(here=os.getcwd()):
    tempfile.mkdtemp()
    open(f"{here}/started-{os.getpid()}", "w").close()
    threading.Event().wait()

try:
    with Pool(2) as pool:
        list(pool.run([endless, endless]))
except KeyboardInterrupt:
    print("interrupted")
assert "dask" not in sys.modules
"""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_local_workers_open_no_socket_and_are_quiet_and_leave_nothing(processes, tmp_path, ending):
    (tmp_path / "script.py").write_text(SCRIPT_WITHOUT_GUARD)
    parent = processes.python(
        tmp_path / "script.py",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    eventually(lambda: len(list(parent.home.glob("started-*"))) == 2)
    family = psutil.Process(parent.pid).children(recursive=True)
    for each in (psutil.Process(parent.pid), *family):
        assert each.net_connections("all") == []

    os.killpg(parent.pid, ending)
    assert parent.communicate()[0] == (b"interrupted\n" if ending == signal.SIGINT else b"")
    eventually(lambda: all(has_ended(each.pid) for each in family))
    assert list((parent.home / "tmp").iterdir()) == []


def test_a_scheduler_that_does_not_answer_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        [problem] = refusal(lambda: Pool(scheduler=address).size)
    assert problem.startswith(f"scheduler {address}: cannot be reached")


def test_a_cluster_that_cannot_do_the_work_is_refused(processes, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "FIRST_WORKER_S", 0)
    scheduler = processes.scheduler()
    address = scheduler.address
    assert "has had no workers" in refusal(lambda: Pool(scheduler=address).size)[0]

    for name, text, told in (
        ("multinet.py", "raise ImportError('not here')", "lacks multinet (not here)"),
        ("multinet_energy-0.0.1.dist-info/METADATA", "Version: 0.0.1", "has multinet 0.0.1"),
    ):
        site = tmp_path / f"site-{len(name)}"
        (site / name).parent.mkdir(parents=True)
        (site / name).write_text(text)
        worker = processes.worker(address, first_on_path=[site])
        await_workers(address, 1)
        assert told in refusal(lambda: Pool(scheduler=address).size)[0]
        worker.kill()
        await_workers(address, 0)

    processes.worker(address, "--nthreads", 3)
    await_workers(address, 1)
    with Pool(scheduler=address) as pool:
        assert pool.size == 3
        jobs = [partial(os.kill, scheduler.pid, signal.SIGKILL), os.getpid] * 3
        assert "connection to the cluster was lost" in refusal(lambda: list(pool.run(jobs)))[0]


def test_a_study_uses_one_blas_thread_and_gives_the_callers_back(monkeypatch):
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen, simulated = set(), set()
    monkeypatch.setattr(
        "multinet.studies.simulate.with_draws",
        lambda result, *_, **__: simulated.update(counts()) or result,
    )
    with threadpool_limits(2):
        multinet.schedule("village", time_limit=0, progress=lambda _: seen.update(counts()))
        multinet.simulate("village")
        assert seen == simulated == {1} and counts() == {2}
