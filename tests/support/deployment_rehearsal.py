"""Run a manifest's containers as processes on loopback.

Commands, variables and mounted files are the manifest's own. Only paths, hosts and ports change.
"""

import base64
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from tempfile import mkdtemp

import psutil
from dask.utils import parse_bytes

ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = "127.0.0.1"
PATIENCE_SECONDS = 400  # the kernels may have to be compiled
_PORTS = (8786, 8787, 8788)


def image_environment():
    dockerfile = (ROOT / "cluster/Dockerfile").read_text()
    settings = re.search(r"^COPY (\S+) /etc/dask/", dockerfile, re.MULTILINE)[1]
    variables = dict(re.findall(r"^ENV (\w+)=(\S+)$", dockerfile, re.MULTILINE))
    return variables | {"DASK_CONFIG": str(ROOT / settings)}


def pod_spec(workload):
    return workload["spec"]["template"]["spec"]


def _free_ports(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in held]


def _value(variable, container):
    match variable.get("valueFrom"):
        case {"fieldRef": {"fieldPath": "status.podIP"}}:
            return LOOPBACK
        case {"resourceFieldRef": {"resource": "limits.memory"}}:
            return str(parse_bytes(container["resources"]["limits"]["memory"]))
    return variable["value"]


@dataclass
class Container:
    process: subprocess.Popen
    log_file: Path

    @property
    def log(self):
        return self.log_file.read_text(encoding="utf-8", errors="replace")

    def finish(self):
        return self.process.wait(PATIENCE_SECONDS)

    def wait_until(self, condition):
        end = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert self.process.poll() is None, self.log
            assert time.monotonic() < end, self.log
            time.sleep(0.1)

    def listens_on(self):
        sockets = psutil.Process(self.process.pid).net_connections()
        return {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}


class Rehearsal:
    def __init__(self, folder, documents, scheduler_host):
        """`documents` hold the ConfigMaps and Secrets that the pods name."""
        self.folder, self.volume = folder, folder / "volume"
        self.ports = dict(zip(_PORTS, _free_ports(len(_PORTS)), strict=True))
        self._objects = {(each["kind"], each["metadata"]["name"]): each for each in documents}
        self._network = {f"{scheduler_host}:": f"{LOOPBACK}:", "0.0.0.0": LOOPBACK}
        self._network |= {str(port): str(free) for port, free in self.ports.items()}
        self._started = []
        self.volume.mkdir()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            if process.poll() is None:
                for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        each.kill()
            process.wait()

    def start(self, pod, group="containers"):
        (container,) = pod[group]
        home = Path(mkdtemp(prefix=container["name"], dir=self.folder))
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        changes = self._network | {
            mount["mountPath"]: str(self._mount(volumes[mount["name"]], home / mount["name"]))
            for mount in container["volumeMounts"]
        }
        pattern = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, changes))})(?![a-z])")

        def mapped(text):
            return pattern.sub(lambda found: changes[found[0]], text)

        variables = {name: mapped(text) for name, text in self._environment(container).items()}
        command = [
            re.sub(r"\$\((\w+)\)", lambda found: variables[found[1]], mapped(word))
            for word in container["command"]
        ]
        # Without a host, Dask would look for the machine's outside address.
        assert command[0] != "dask" or f"--host={LOOPBACK}" in command
        # This checkout stands in for the image, with the kernels that it has cached.
        del variables["NUMBA_CACHE_DIR"]
        variables |= {name: os.environ[name] for name in os.environ.keys() & {"NUMBA_CACHE_DIR"}}
        variables |= {
            "PATH": str(Path(sys.executable).parent),
            "PYTHONPATH": str(ROOT),
            "DASK_CONFIG": image_environment()["DASK_CONFIG"],
            "TMPDIR": changes["/tmp"],
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        with (home / "log").open("wb") as log:
            process = subprocess.Popen(command, env=variables, cwd=home, stdout=log, stderr=log)
        self._started.append(process)
        return Container(process, home / "log")

    def get(self, port, path):
        """The text of a page, or None unless it is served."""
        connection = HTTPConnection(LOOPBACK, self.ports[port], timeout=60)
        with suppress(OSError), closing(connection):
            connection.request("GET", path)
            response = connection.getresponse()
            return response.read().decode() if response.status == 200 else None
        return None

    def passes_probes(self, pod):
        (container,) = pod["containers"]
        ports = {port["name"]: port["containerPort"] for port in container["ports"]}
        probes = [container[name]["httpGet"] for name in ("readinessProbe", "livenessProbe")]
        assert all(probe.get("scheme", "HTTP") == "HTTP" for probe in probes)
        return all(self.get(ports[probe["port"]], probe["path"]) for probe in probes)

    def _environment(self, container):
        variables = image_environment()
        for source in container.get("envFrom", []):
            kind = "Secret" if "secretRef" in source else "ConfigMap"
            variables |= self._data(kind, next(iter(source.values()))["name"])
        for variable in container.get("env", []):
            variables[variable["name"]] = _value(variable, container)
        return variables

    def _data(self, kind, name):
        found = self._objects[kind, name]
        return secret_data(found) if kind == "Secret" else found["data"]

    def _mount(self, volume, folder):
        if "persistentVolumeClaim" in volume:
            return self.volume
        files = self._data("Secret", volume["secret"]["secretName"]) if "secret" in volume else {}
        for source in volume.get("projected", {}).get("sources", []):
            files |= self._data("ConfigMap", source["configMap"]["name"])
        return write_folder(folder, files)


def secret_data(secret):
    decoded = {key: base64.b64decode(text).decode() for key, text in secret.get("data", {}).items()}
    return decoded | secret.get("stringData", {})


def write_folder(folder, files):
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder
