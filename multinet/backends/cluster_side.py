"""What runs on a Dask cluster.

A worker's thread only watches over a child process that does the job. So jobs share no solver
and no GIL with each other or with the worker's heartbeat, a crash spares the worker, and a job
that is given up can be killed, which a thread cannot.
"""

import pickle
from functools import partial

from multinet.backends.build import build
from multinet.backends.worker import Crash, IdleChildren

VERSION = build()
ATTEMPTS = 3
_NAME = "the worker's process"

_children = IdleChildren(have_scratch=True)
_local_clusters: list[object] = []


def run_job(job: bytes) -> bytes:
    """The pickled answer or error of a pickled job."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def is_wanted() -> bool:
        # Dask marks a task as cancelled when its client gives it up, or has gone.
        return task.state != "cancelled" and worker.status.name not in ("closing", "closed")

    for _ in range(ATTEMPTS):
        child = _children.take(_NAME)
        try:
            answer = child.ask(_NAME, partial(_outcome, job), is_wanted)
        except Crash as crash:
            failure = Crash(f"{crash} in each of {ATTEMPTS} attempts")
            continue
        if answer is None:
            raise Reschedule
        _children.keep(child)
        return answer
    return pickle.dumps(failure)


def _outcome(job: bytes) -> bytes:
    import cloudpickle  # type: ignore[import-untyped]

    try:
        return bytes(cloudpickle.dumps(pickle.loads(job)()))
    except Exception as error:
        try:
            pickled = bytes(cloudpickle.dumps(error))
            pickle.loads(pickled)
        except Exception:
            return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
        return pickled


def dismiss_idle() -> None:
    _children.dismiss()


def start_local_cluster(workers: int) -> str:
    """Returns the scheduler's address. The cluster lasts as long as this process."""
    import tempfile

    import dask
    from distributed import LocalCluster

    dask.config.set(
        {
            "temporary-directory": tempfile.gettempdir(),
            "distributed.scheduler.http.routes": [],
            "distributed.scheduler.worker-ttl": None,  # A laptop may sleep in mid-run.
            "distributed.scheduler.idle-timeout": None,
            "distributed.worker.http.routes": [],
            "distributed.worker.profile.enabled": False,
            "distributed.admin.tick.interval": "1s",
        }
    )
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=workers,
        processes=False,
        host="127.0.0.1",
        protocol=None if dask.config.get("distributed.comm.require-encryption") else "tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
    )
    _local_clusters.append(cluster)
    return str(cluster.scheduler_address)
