"""The Dask cluster: someone else's, or worker processes here that listen on loopback only."""

import logging
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, Nanny, Security
from distributed.comm.core import CommClosedError
from distributed.utils import silence_logging_cmgr

from flowplan.errors import BrokenRunError, FlowplanError, without_secrets
from flowplan.model.options import Options
from flowplan.runtime import forkserver
from flowplan.runtime.progress import Progress
from flowplan.runtime.shared_context import SharedContext, variables_restored

_LOOPBACK = "127.0.0.1"
_ROLES = ("scheduler", "worker", "client")
_SETTINGS = {
    # Tasks are few and long, so sampling their stacks only takes time from them.
    "distributed.worker.profile.enabled": False,
    # Handing each freed array back to the system costs a scan a third of its time in page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # The scheduler shares its cores with the workers, so each process watches itself less often.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.disk": False,
    # A round can be over in a second, and lasts as long as its busiest worker.
    "distributed.scheduler.work-stealing-interval": "100ms",
    # Dask would copy the tables back and forth to save memory that they need not give up.
    "distributed.scheduler.active-memory-manager.start": False,
    # A task is blamed for each worker that is lost under it, though the cause is seldom the task.
    "distributed.scheduler.allowed-failures": 10,
}


@contextmanager
def _settings() -> Iterator[None]:
    # A nanny hands variables to its worker by setting them here, whenever it starts one.
    handed = dask.config.get("distributed.nanny.pre-spawn-environ")
    with (
        variables_restored([*handed, "PYTHONHASHSEED", "__DASK_PARENT_PID"]),
        dask.config.set(_SETTINGS | forkserver.dask_settings()),
    ):
        yield


_shared_settings = SharedContext(_settings)


class _Nanny(Nanny):
    async def instantiate(self) -> Any:
        # A spawned process imports its parent's main module, which runs an unguarded script again.
        # Workers need nothing from it, so it is out of sight while they start.
        main = sys.modules["__main__"]
        if isinstance(main, _NoMain):
            return await super().instantiate()
        sys.modules["__main__"] = _NoMain("__main__")
        try:
            return await super().instantiate()
        finally:
            sys.modules["__main__"] = main


class _NoMain(ModuleType):
    pass


def _require_certificates_if_encrypted() -> None:
    try:
        security = Security()
        contexts = [security.get_listen_args(role)["ssl_context"] for role in _ROLES]
        if security.require_encryption and None in contexts:
            raise ValueError("it names no certificate for a scheduler, a worker or a client")
    except (OSError, ValueError) as error:
        raise FlowplanError(
            f"Cannot start workers with the TLS that Dask's configuration asks for: {error}. "
            "Give --scheduler, or correct distributed.comm.tls and require-encryption there."
        ) from None


@contextmanager
def local_client(workers: int | None, dashboard: str | None) -> Iterator[Client]:
    _require_certificates_if_encrypted()
    with _shared_settings, ExitStack() as stack:
        with forkserver.ignoring_ctrl_c_in_children(), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Port .* is already in use"
            )  # we print the one in use
            try:
                cluster = LocalCluster(
                    n_workers=workers or CPU_COUNT,
                    threads_per_worker=1,
                    host=_LOOPBACK,
                    dashboard_address=dashboard or f"{_LOOPBACK}:8787",
                    worker_class=_Nanny,
                    memory_limit=None,
                    silence_logs=logging.CRITICAL,
                    preload=["flowplan.costing.preload"],
                )
            except RuntimeError as error:
                if dashboard and isinstance(error.__cause__, OSError | ValueError):
                    message = f"Cannot serve the dashboard at {dashboard}: {error.__cause__}."
                    raise FlowplanError(f"{message} Pass another --dashboard.") from error
                raise
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


@contextmanager
def remote_client(options: Options) -> Iterator[Client]:
    files = {
        "tls_ca_file": options.tls_ca_file,
        "tls_client_cert": options.tls_cert,
        "tls_client_key": options.tls_key,
    }
    address = str(options.scheduler)
    if any(files.values()) and "://" not in address:
        address = f"tls://{address}"
    # Dask would log a traceback for each failure that is explained here.
    with silence_logging_cmgr(logging.CRITICAL):
        try:  # what is not given here comes from Dask's configuration
            security = Security(**{name: path for name, path in files.items() if path})
            if (
                security.get_connection_args("client")["ssl_context"] is None
                and address[:4] == "tls:"
            ):
                raise ValueError("it needs a certificate")
            client = Client(address, security=security, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            tls = ", and --tls-ca-file, --tls-cert and --tls-key" * address.startswith("tls")
            why = without_secrets(str(error)).rstrip(".")
            raise FlowplanError(
                f"Cannot connect to the scheduler at {without_secrets(address)}: {why}. "
                f"Check --scheduler{tls}."
            ) from None
        with client:
            yield client


@contextmanager
def cluster_errors(client: Client) -> Iterator[None]:
    try:
        yield
    except KilledWorker as error:
        raise BrokenRunError(
            f"Every worker that took the task {error.task} died. They may need more memory."
        ) from None
    except ModuleNotFoundError as error:
        raise BrokenRunError(f"A process of the cluster lacks the package {error.name}.") from None
    except Exception as error:
        if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
            raise BrokenRunError("The connection to the scheduler was lost.") from None
        raise


@contextmanager
def connected(client: Client | None, options: Options, progress: Progress) -> Iterator[Client]:
    """The caller's client, or one for the options' scheduler, or else an embedded cluster."""
    if client is not None and options.scheduler:
        raise FlowplanError("Give either a client or a scheduler, not both.")
    with ExitStack() as stack:
        if client is None and options.scheduler:
            client = stack.enter_context(remote_client(options))
        elif client is None:
            with progress.stage("start", "Starting workers"):
                client = stack.enter_context(local_client(options.workers, options.dashboard))
        with cluster_errors(client):
            yield client
