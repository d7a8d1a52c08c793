"""The cluster that `kubectl` points at. `make kubernetes` runs these tests, and nothing else does.

KUBE_PREFIX goes before each call of `kubectl` and `helm`. KUBE_IMAGE is the image's repository,
and optionally its tag. Files reach those programs on standard input, since a prefix may hide ours.
"""

import base64
import json
import os
import shlex
import subprocess
import time
from pathlib import Path
from uuid import uuid4

import pytest

ROOT = Path(__file__).resolve().parents[2]
PREFIX = shlex.split(os.environ.get("KUBE_PREFIX", ""))
CHART, ONE_NODE = "helm/flowplan", "--values=helm/flowplan/values-one-node.yaml"
PATIENCE_SECONDS = 600


def call(*words, given=b"", check=True):
    done = subprocess.run([*PREFIX, *words], input=given, capture_output=True, cwd=ROOT)
    assert not (check and done.returncode), (done.stdout + done.stderr).decode()
    return done


def eventually(find):
    end = time.monotonic() + PATIENCE_SECONDS
    while not (found := find()):
        assert time.monotonic() < end, "It never happened."
        time.sleep(1)
    return found


def _image():
    folder, slash, name = os.environ.get("KUBE_IMAGE", "flowplan").rpartition("/")
    name, _, tag = name.partition(":")
    return {"repository": folder + slash + name, "tag": tag}


class Release:
    def __init__(self, namespace, name):
        self.namespace, self.name, self.stem = namespace, name, f"flowplan-{name}"

    def kubectl(self, *words, **how):
        return call("kubectl", "-n", self.namespace, *words, **how).stdout.decode()

    def helm(self, *words, **how):
        return call("helm", "-n", self.namespace, *words, **how)

    def get(self, kinds, role=None):
        labels = f"app.kubernetes.io/instance={self.name}"
        labels += f",app.kubernetes.io/component={role}" * bool(role)
        return json.loads(self.kubectl("get", kinds, "-l", labels, "-o", "json"))["items"]

    def create(self, document):
        self.kubectl("create", "-f", "-", given=json.dumps(document).encode())

    def add_config_map(self, name, files):
        data = {name: base64.b64encode(content).decode() for name, content in files.items()}
        about = {"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": name}}
        self.create(about | {"binaryData": data})

    def upgrade(self, *flags, check=True, **study):
        """Numba's log of its cache shows whatever is compiled."""
        debug = [{"name": "NUMBA_DEBUG_CACHE", "value": "1"}]
        values = json.dumps({"image": _image(), "study": study, "extraEnv": debug}).encode()
        words = "upgrade", "--install", self.name, CHART, ONE_NODE, "--values=-", *flags
        return self.helm(*words, given=values, check=check)

    @property
    def job(self):
        (job,) = self.get("job")
        return job

    @property
    def folder(self):
        words = self.job["spec"]["template"]["spec"]["containers"][0]["command"]
        return next(word.removeprefix("--out=") for word in words if word.startswith("--out="))

    def log(self, pod=None):
        return self.kubectl("logs", pod or f"job/{self.job['metadata']['name']}", check=False)

    def outcome(self):
        """How the Job ends."""

        def ending():
            kinds = (each["type"] for each in self.job["status"].get("conditions", []))
            return next((kind for kind in kinds if kind in ("Complete", "Failed")), None)

        return eventually(ending)

    def in_worker(self, *words, **how):
        return self.kubectl("exec", "-i", f"deploy/{self.stem}-worker", "--", *words, **how)

    def result(self, name="summary.json"):
        assert self.outcome() == "Complete", self.log()
        return json.loads(self.in_worker("cat", f"{self.folder}/{name}"))

    def compiled(self):
        """What the pods that are still there have had to compile."""
        logs = "".join(self.log(pod["metadata"]["name"]) for pod in self.get("pod"))
        assert "[cache] data loaded" in logs
        return [line for line in logs.splitlines() if "data saved" in line or "Compiling" in line]


@pytest.fixture(scope="session")
def namespace():
    name = f"flowplan-test-{uuid4().hex[:8]}"
    call("kubectl", "create", "namespace", name)
    call("kubectl", "label", "namespace", name, "pod-security.kubernetes.io/enforce=restricted")
    yield name
    call("kubectl", "delete", "namespace", name, f"--timeout={PATIENCE_SECONDS}s")


@pytest.fixture(scope="session")
def release(namespace):
    return Release(namespace, "demo")
