"""Runs jobs on local processes, a Dask cluster or any executor, and outlives a lost worker."""

import signal
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager

import loky

from geodcg_lab.batch.jobs import Done, Job, one_thread, run_job
from geodcg_lab.errors import GeodcgError, InputError
from geodcg_lab.progress import Progress

_IN_FLIGHT = 2000  # on an executor whose size we do not know
_MAX_WORKERS = 1000
_CONNECT_S = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# A count of local processes, a Dask scheduler's address, or an executor; None means every core.
Workers = int | str | Executor | None


def check_workers(workers: Workers) -> None:
    is_count = isinstance(workers, int) and 1 <= workers <= _MAX_WORKERS
    if not (is_count or workers is None or isinstance(workers, str | Executor)):
        raise InputError(
            f"workers is {workers!r}; give 1 to {_MAX_WORKERS} processes, a Dask scheduler's "
            "address, or an executor, such as a Dask client's get_executor()."
        )


def results(
    jobs: Sequence[Job], workers: Workers, progress: Progress
) -> Generator[tuple[Job, Done], None, None]:
    """Each job's outcome, as it arrives. A job lost with its worker gets a second try, alone."""
    with ExitStack() as stack:
        stack.enter_context(one_thread())  # a thread pool shares this process's BLAS
        if isinstance(workers, str):
            workers = stack.enter_context(_cluster(workers, progress))
        lost: list[Job] = []
        for job, outcome in _attempts(deque(jobs), workers):
            if isinstance(outcome, Done):
                yield job, outcome
            else:
                lost.append(job)
        for job, outcome in _attempts(deque(lost), workers, alone=True):
            if isinstance(outcome, Done):
                yield job, outcome
            else:
                cause = f"{type(outcome).__name__}: {' '.join(str(outcome).split())[:200]}"
                yield job, Done(error=f"Its worker failed twice ({cause}); run the batch again.")


def _attempts(
    waiting: deque[Job], workers: int | Executor | None, *, alone: bool = False
) -> Iterator[tuple[Job, Done | Exception]]:
    while waiting:
        with _opened(workers, 1 if alone else len(waiting)) as (executor, window):
            yield from _until_broken(waiting, executor, 1 if alone else window)


def _until_broken(
    waiting: deque[Job], executor: Executor, window: int
) -> Iterator[tuple[Job, Done | Exception]]:
    running: dict[Future[Done], Job] = {}
    broken = False
    try:
        while running or (waiting and not broken):
            if _is_cut_off(executor):
                running.clear()
                raise GeodcgError("The Dask scheduler is gone; run the batch again to resume.")
            while waiting and len(running) < window and not broken:
                job = waiting.popleft()
                try:
                    running[executor.submit(run_job, job)] = job
                except RuntimeError as error:  # broken, or shut down
                    broken = True
                    yield job, error
            # With a time limit, Ctrl-C gets through on Windows too.
            for future in wait(running, 0.5, FIRST_COMPLETED).done:
                job = running.pop(future)
                try:
                    outcome: Done | Exception = future.result()
                except Exception as error:  # whatever it is, it must not end the other jobs
                    broken, outcome = broken or isinstance(error, BrokenExecutor), error
                yield job, outcome
    finally:
        for future in running:
            future.cancel()


def _is_cut_off(executor: Executor) -> bool:
    """Once a Dask client has lost its scheduler, its futures neither end nor cancel."""
    return getattr(getattr(executor, "_client", None), "status", None) == "closed"


@contextmanager
def _opened(workers: int | Executor | None, jobs: int) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many jobs to keep on it. The user's own stays open."""
    if isinstance(workers, Executor):
        yield workers, _IN_FLIGHT
        return
    count = min(workers or loky.cpu_count(), jobs)
    # Unlike multiprocessing, loky does not run the user's script again in each worker.
    pool = loky.ProcessPoolExecutor(count, initializer=_leave_ctrl_c_to_parent, env=_ONE_THREAD)
    try:
        yield pool, 2 * count
    finally:
        pool.shutdown(kill_workers=True)


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _cluster(address: str, progress: Progress) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask; pip install "geodcg-lab[dask]".') from None
    if not address.strip():
        raise InputError("The scheduler's address is empty; give one such as tcp://host:8786.")
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give its address as "
            "tcp://host:8786."
        ) from error
    with client:
        if not client.nthreads():
            progress("The cluster has no workers yet; waiting for them.")
        yield client.get_executor(pure=False)
