"""The Helm chart and the files in cluster/, as far as they go without Docker or Kubernetes."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor, wait
from copy import deepcopy
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import urlsplit

import dask
import distributed
import helm_python as helm
import jsonschema
import kubernetes_validate
import pytest
import yaml
from distributed.cli import dask_scheduler, dask_worker

import flowplan
from flowplan.cli.parser import build_parser
from flowplan.model.options import RECORDED_OPTIONS, SIMULATE_OPTIONS, Options, flag, names
from flowplan.model.presets import PRESET_OPTIONS
from flowplan.model.sweep import Sweep
from flowplan.readers.config import with_config
from flowplan.runtime.cluster import _SETTINGS
from flowplan.store.claims import Claim
from flowplan.store.place import Place
from tests.support.fleets import example

ROOT = Path(__file__).resolve().parents[2]
CHART, CLUSTER = ROOT / "helm/flowplan", ROOT / "cluster"
IMAGE = f"flowplan:{flowplan.__version__}"
OLDEST, NEWEST = "1.29", "1.37"
ROLES = ("scheduler", "worker", "study")
OWN_TLS = {"tls": {"existingSecret": "mine"}}  # also spares a test the making of keys
PEER = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "monitoring"}}}
SETUPS = {
    "new volume": {},
    "existing volume": {"storage": {"existingClaim": "shared"}, "tls": {"enabled": False}},
    "s3": {
        "storage": {"url": "s3://bucket/studies/"},
        "s3": {"existingSecret": "keys", "endpoint": "http://minio:9000", "region": "eu-west-1"},
        "study": {"flights": "s3://bucket/flights.csv"},
    },
    "everything": OWN_TLS
    | {
        "image": {"tag": "1", "pullSecrets": ["pull"]},
        "study": {
            "command": "sweep",
            "flights": "flights.csv",
            "configMap": "input",
            "options": {"max-shift": [5, 30]},
        },
        "worker": {
            "nodeSelector": {"pool": "spot"},
            "tolerations": [{"key": "spot", "operator": "Exists"}],
        },
        "storage": {"storageClass": "nfs", "size": "1Ti"},
        "gurobi": {"existingSecret": "licence"},
        "networkPolicy": {"clientsFrom": [PEER], "monitoringFrom": [PEER]},
        "serviceAccountName": "planner",
        "extraEnv": [{"name": "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "value": "20"}],
    },
    "no study": OWN_TLS | {"study": {"enabled": False}, "networkPolicy": {"enabled": False}},
}


def pod_spec(workload):
    return workload["spec"]["template"]["spec"]


def write_folder(folder, files):
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


class Release:
    def __init__(self, values=None, name="demo", chart=CHART, **options):
        with helm.Chart.load(chart) as loaded:
            files = loaded.render(values, name=name, namespace="studies", **options)
        self.notes = files.pop("flowplan/templates/NOTES.txt")
        self.documents = [
            each for text in files.values() for each in yaml.safe_load_all(text) if each
        ]
        self.workloads = {
            each["spec"]["template"]["metadata"]["labels"]["app.kubernetes.io/component"]: each
            for each in self.all("Deployment", "Job")
        }
        self.pods = {role: pod_spec(each) for role, each in self.workloads.items()}

    def all(self, *kinds):
        return [each for each in self.documents if each["kind"] in kinds]

    def one(self, kind):
        (found,) = self.all(kind)
        return found

    def name(self, kind):
        return self.one(kind)["metadata"]["name"]

    def container(self, role):
        return self.pods[role]["containers"][0]

    @property
    def out(self):
        return re.search(r"--out=(\S+)", " ".join(self.container("study")["command"]))[1]


@pytest.fixture(scope="module")
def default():
    return Release()


def parse(command):
    """The options of a command, as the program that it names reads them."""
    program, *words = command
    if program == "flowplan":
        return vars(build_parser().parse_args(words))
    assert program == "dask"
    main = {"scheduler": dask_scheduler, "worker": dask_worker}[words[0]].main
    options = main.make_context(words[0], words[1:]).params
    assert not options["preload_argv"]  # where Dask puts an option that it does not know
    return options


def assert_suits_flowplan(worker_command):
    options = parse(worker_command)
    assert options["nthreads"] == 1
    assert options["n_workers"] != "auto"  # which would choose the threads too
    assert options["preload"] == ("flowplan.costing.preload",)


def assert_knows_its_memory(worker):
    """Left to itself, Dask divides the container's limit by the number of the node's cores."""
    (name,) = re.findall(r"^\$\((\w+)\)$", parse(worker["command"])["memory_limit"])
    limit = {"resourceFieldRef": {"resource": "limits.memory"}}
    assert {"name": name, "valueFrom": limit} in worker["env"]


def assert_confined(pod):
    assert pod["automountServiceAccountToken"] is False
    assert pod["securityContext"]["runAsNonRoot"] is True
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    for container in pod["containers"]:
        assert container["image"] == IMAGE
        assert container["resources"]["limits"]["memory"]
        assert container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }


@pytest.mark.parametrize("setup", SETUPS)
def test_chart_makes_valid_objects(setup):
    report = helm.lint(CHART, SETUPS[setup], strict=True, kube_version=f"v{OLDEST}.0")
    assert not report["errors"]
    assert not [message for message in report["messages"] if message["severity"] > 1]

    release = Release(SETUPS[setup])
    for document in release.documents:
        for version in (OLDEST, NEWEST) if setup == "everything" else (NEWEST,):
            assert kubernetes_validate.validate(document, version, strict=True) == version
    for pod in release.pods.values():
        for container in pod["containers"]:
            mounted = {mount["name"] for mount in container["volumeMounts"]}
            assert mounted == {volume["name"] for volume in pod["volumes"]}
    assert all(parse(release.container(role)["command"]) for role in ("scheduler", "worker"))
    assert bool(release.all("PersistentVolumeClaim")) == (setup not in ("existing volume", "s3"))
    assert ("study" in release.pods) == (setup != "no study")
    assert ("WARNING: TLS is off" in release.notes) == (setup == "existing volume")


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"workers": {"replicas": 3}}, "workers"),
        ({"worker": {"replicas": -1}}, "replicas"),
        ({"worker": {"replicas": 1.5}}, "replicas"),
        ({"worker": {"resources": {"request": {"cpu": 1}}}}, "request"),
        ({"image": {"tag": 1.10}}, "tag"),
        ({"tls": {"enabled": "false"}}, "enabled"),
        ({"tls": {"enabled": None}}, "enabled"),
        ({"storage": {"url": "/data"}}, "url"),
        ({"storage": {"url": "s3://key:secret@bucket"}}, "url"),
        ({"storage": {"url": "s3://bucket", "existingClaim": "shared"}}, "not both"),
        ({"study": {"name": "../other"}}, "name"),
        ({"study": {"flights": "flights.csv"}}, "set study.configMap"),
        ({"study": {"configMap": "input"}}, "set study.flights"),
        ({"study": {"options": {"overwrite": True}}}, "overwrite"),
        ({"study": {"options": {"gap": "small"}}}, "gap"),
        ({"study": {"options": {"ladder": True}}}, "set study.command to sweep"),
        ({"study": {"simulate": {"max-hold": 5}}}, "set study.simulate.delays"),
        ({"study": {"simulate": {"delays": "typical", "gap": 1}}}, "gap"),
        ({"study": {"command": "sweep", "simulate": {"delays": "a", "times": "utc"}}}, "move"),
        ({"study": {"options": {"maxShift": 30}}}, "maxShift"),
        ({"study": {"options": {"max-size": 8}}}, "max-size"),
        ({"study": {"options": {"max-move": "never"}}}, "max-move"),
        ({"study": {"options": {"from": False}}}, "from"),  # how YAML reads Norway's NO
    ],
)
def test_bad_values_are_refused(values, named):
    with pytest.raises(helm.HelmError, match=named):
        Release(OWN_TLS | values)


def test_defaults_are_secure(default):
    for role in ROLES:
        assert_confined(default.pods[role])
        variables = {each["name"]: each.get("value") for each in default.container(role)["env"]}
        assert_known_to_dask(settings := dask.config.collect_env(variables))
        with dask.config.set(flattened(settings)):
            security = distributed.Security()
        assert security.require_encryption
        assert all(security.get_tls_config_for_role(role)["key"] for role in ROLES[:2])
    assert default.one("Service")["spec"]["type"] == "ClusterIP"
    policy = default.one("NetworkPolicy")["spec"]
    assert policy["ingress"] == [{"from": [{"podSelector": policy["podSelector"]}]}]
    assert policy["podSelector"]["matchLabels"]["app.kubernetes.io/instance"] == "demo"
    for workload in default.workloads.values():
        labels = workload["spec"]["template"]["metadata"]["labels"]
        assert policy["podSelector"]["matchLabels"].items() <= labels.items()


def test_secrets_reach_only_the_study_and_the_workers():
    release = Release(OWN_TLS | SETUPS["s3"] | {"gurobi": {"existingSecret": "paid", "key": "a"}})
    assert not release.all("Secret")
    assert not re.search("paid|keys", json.dumps(release.pods["scheduler"]))
    for role in ("study", "worker"):
        container = release.container(role)
        assert container["envFrom"] == [{"secretRef": {"name": "keys"}}]
        assert {"name": "AWS_ENDPOINT_URL", "value": "http://minio:9000"} in container["env"]
        (volume,) = (each for each in release.pods[role]["volumes"] if "paid" in str(each))
        (mount,) = (each for each in container["volumeMounts"] if each["name"] == volume["name"])
        (item,) = volume["secret"]["items"]
        assert item["key"] == "a"
        path = f"{mount['mountPath']}/{item['path']}"
        assert {"name": "GRB_LICENSE_FILE", "value": path} in container["env"]


def test_an_upgrade_keeps_the_certificate(default, tmp_path):
    secret = default.one("Secret")
    assert upgraded(tmp_path, secret, {}).one("Secret") == secret


@pytest.mark.parametrize(
    ("bound", "remedy"), [({}, "holds nothing"), ({"volumeName": "a"}, "storage.existingClaim")]
)
def test_a_claim_that_cannot_change_is_refused_with_a_remedy(default, tmp_path, bound, remedy):
    claim = deepcopy(default.one("PersistentVolumeClaim"))
    claim["spec"] |= bound
    assert upgraded(tmp_path / "same", claim, OWN_TLS).all("PersistentVolumeClaim")
    with pytest.raises(helm.HelmError, match=f"{remedy}.*delete pvc {claim['metadata']['name']}"):
        upgraded(tmp_path / "other", claim, OWN_TLS | {"storage": {"accessMode": "ReadWriteOnce"}})


def upgraded(folder, installed, values):
    """With no API server, `lookup` finds nothing, so a copy of the chart is handed an object."""
    chart = shutil.copytree(CHART, folder / "flowplan")
    lookup = f'lookup "v1" "{installed["kind"]}" .Release.Namespace $name'
    for template in chart.glob("templates/*.yaml"):
        template.write_text(template.read_text().replace(lookup, "get .Values.global $name"))
    values = values | {"global": {installed["metadata"]["name"]: installed}}
    return Release(values, chart=chart, is_upgrade=True)


@pytest.mark.parametrize(
    ("change", "same_job", "same_store"),
    [
        ({"worker": {"replicas": 0}}, True, True),
        ({"image": {"tag": "next"}}, False, True),
        ({"study": {"resources": {"limits": {"memory": "9Gi"}}}}, False, True),
        ({"study": {"options": {"time-limit": 60}}}, False, True),
        ({"study": {"simulate": {"delays": "typical"}}}, False, True),
        ({"study": {"options": {"max-shift": 30}}}, False, False),
        ({"study": {"flights": "/data/other.csv"}}, False, False),
    ],
)
def test_an_upgrade_never_edits_a_job(change, same_job, same_store):
    before, after = Release(OWN_TLS), Release(OWN_TLS | change, revision=2, is_upgrade=True)
    assert (before.name("Job") == after.name("Job")) == same_job
    assert not same_job or before.one("Job") == after.one("Job")
    assert (before.out == after.out) == same_store


@pytest.mark.parametrize(
    ("change", "same_scheduler"), [({"image": {"tag": "next"}}, False), (SETUPS["s3"], True)]
)
def test_a_new_image_never_meets_the_old_scheduler(change, same_scheduler):
    # The study would refuse that cluster with exit status 2, for which the Job gets no retry.
    before, after = Release(OWN_TLS), Release(OWN_TLS | change, revision=2, is_upgrade=True)
    selector = after.one("Service")["spec"]["selector"].items()
    old, new = (each.workloads["scheduler"]["spec"] for each in (before, after))
    assert selector <= new["template"]["metadata"]["labels"].items()
    assert (selector <= old["template"]["metadata"]["labels"].items()) == same_scheduler
    assert old["selector"] == new["selector"]  # a Deployment's cannot be changed


def test_a_new_version_takes_over_a_store_but_computes_it_again(plan, tmp_path, monkeypatch):
    flights = example(12)
    first = plan(flights, out=tmp_path)
    assert plan(flights, out=tmp_path).summary["tasks_reused"] > 0
    monkeypatch.setattr("flowplan.store.study.__version__", "99.0")
    upgraded = plan(flights, out=tmp_path)
    assert (upgraded.status, upgraded.summary["tasks_reused"]) == ("optimal", 0)
    assert upgraded.saving_percent == pytest.approx(first.saving_percent)


def test_the_manual_starts_workers_with_one_thread():
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    commands = re.findall(r"^dask worker .*", pages, re.MULTILINE)
    assert commands
    for command in commands:
        assert_suits_flowplan(shlex.split(command))


def test_the_job_retries_all_but_bad_input(default):
    ignored, fatal = default.one("Job")["spec"]["podFailurePolicy"]["rules"]
    assert ignored["action"] == "Ignore"
    assert ignored["onPodConditions"][0]["type"] == "DisruptionTarget"
    assert fatal["action"] == "FailJob"
    assert fatal["onExitCodes"]["values"] == [flowplan.FlowplanError.exit_status]
    assert fatal["onExitCodes"]["containerName"] == default.container("study")["name"]
    assert default.pods["study"]["restartPolicy"] == "Never"
    assert_suits_flowplan(default.container("worker")["command"])


def test_workers_know_their_memory(default):
    assert_knows_its_memory(default.container("worker"))


def test_notes_name_what_exists(default):
    assert f"port-forward service/{default.name('Service')} 8787" in default.notes
    assert f"job/{default.name('Job')}\n" in default.notes
    assert f"deploy/{default.workloads['scheduler']['metadata']['name']} " in default.notes
    assert default.out in default.notes


def test_any_release_name_gives_valid_names_of_its_own():
    taken = []
    for name in ("a" * 53, "a" * 52 + "b", "a" * 39, "2026", "v1.2", "v1-2", "flowplan"):
        release = Release(OWN_TLS, name)
        for each in release.documents:
            assert re.fullmatch(r"[a-z]([a-z0-9-]{0,61}[a-z0-9])?", each["metadata"]["name"])
            assert each["metadata"]["labels"]["app.kubernetes.io/instance"] == name
            taken.append((each["kind"], each["metadata"]["name"]))
    assert len(set(taken)) == len(taken)


def test_the_manual_shows_values_that_work():
    page = (ROOT / "docs/kubernetes.md").read_text(encoding="utf-8")
    study, monitoring = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", page, re.DOTALL))
    release = Release(OWN_TLS | study | monitoring)
    assert release.out.startswith("s3://bucket/studies/demo-")
    _, scraping = release.one("NetworkPolicy")["spec"]["ingress"]
    assert scraping == {"from": [PEER], "ports": [{"port": 8787}, {"port": 8788}]}


def test_the_schema_offers_every_option_of_a_study():
    schema = json.loads((CHART / "values.schema.json").read_text())
    offered = schema["properties"]["study"]["properties"]["options"]["properties"]
    assert {f"--{name}" for name in offered} == set(
        map(flag, [*RECORDED_OPTIONS, *names("comparing", "delay")])
    )
    simulating = schema["properties"]["study"]["properties"]["simulate"]["properties"]
    wanted = set(SIMULATE_OPTIONS).difference(names("running"))
    assert {f"--{name}" for name in simulating} == set(map(flag, wanted))
    for name, rule in offered.items():
        if rule.get("pattern", "").startswith("^("):
            choices = Options.__dataclass_fields__[name.replace("-", "_")].metadata["metavar"]
            none = "|none" * (name.replace("-", "_") in PRESET_OPTIONS)
            assert rule["pattern"] == f"^({choices}{none})$"


@pytest.mark.parametrize("name", sorted(PRESET_OPTIONS))
def test_none_removes_a_presets_value(tmp_path, name):
    options = {"preset": "airline", name.replace("_", "-"): "none"}
    files = Release(OWN_TLS | {"study": {"options": options}}).one("ConfigMap")["data"]
    given = with_config({"config": write_folder(tmp_path / "study", files) / "study.toml"})
    del given["example"]
    if name == "lead":  # which wakes by mass would bring back
        given["wake"] = "none"
    assert getattr(Options.parse(given), name) == getattr(Options(), name)


@pytest.mark.parametrize("exempt", ["RU=CA,MU", ["RU=CA,MU"], {"RU": "CA,MU"}])
def test_areas_arrive_with_their_files_beside_the_study(tmp_path, exempt):
    options = {"avoid": "RU,mine.kml", "exempt": exempt, "zone": ["north-atlantic"]}
    files = Release(OWN_TLS | {"study": {"options": options}}).one("ConfigMap")["data"]
    given = with_config({"config": write_folder(tmp_path / "study", files) / "study.toml"})
    del given["example"]
    assert Options.parse(given) == Options(
        avoid=("RU", str(tmp_path / "study/mine.kml")),
        exempt=("RU=CA,MU",),
        zone=("north-atlantic",),
        config=str(tmp_path / "study/study.toml"),
    )


def test_options_arrive_unchanged(tmp_path):
    options = {
        "max-size": 4,
        "time-limit": 10_000_000,
        "gap": 0.0005,
        "max-shift": [5, 7.5],
        "date": "2026-07-14",
        "from": ["NO", "JFK"],
        "column": {"origin": 'Départ "<IATA>"', "destination": "To\\#"},
        "strict": True,
    }
    release = Release(OWN_TLS | {"study": {"command": "sweep", "options": options}})
    files = release.one("ConfigMap")["data"]
    assert tomllib.loads(files["study.toml"]) == options | {"example": "transatlantic"}
    assert "time-limit = 10000000\n" in files["study.toml"]
    given = with_config({"config": write_folder(tmp_path / "study", files) / "study.toml"})
    del given["example"]
    assert [step.max_shift for step in Sweep.parse(given).steps] == [5, 7.5]


def test_set_gives_the_same_study_as_a_file():
    typed, filed = (
        Release(
            OWN_TLS | {"image": {"tag": tag}, "study": {"command": "sweep", "options": options}}
        )
        for tag, options in (
            (20261225, {"gap": "0.5", "max-shift": [5, "7.5"]}),
            ("20261225", {"gap": 0.5, "max-shift": [5, 7.5]}),
        )
    )
    assert typed.documents == filed.documents
    assert typed.container("study")["image"] == "flowplan:20261225"


def test_the_values_for_one_node_leave_room_on_two_cores():
    release = Release(OWN_TLS | yaml.safe_load((CHART / "values-one-node.yaml").read_text()))
    millicores = sum(
        int(release.container(role)["resources"]["requests"]["cpu"].removesuffix("m"))
        * release.workloads[role]["spec"].get("replicas", 1)
        for role in ROLES
    )
    assert millicores <= 1000
    assert release.one("PersistentVolumeClaim")["spec"]["accessModes"] == ["ReadWriteOnce"]


@pytest.mark.parametrize("command", ["run", "sweep"])
@pytest.mark.parametrize("part", ["options", "simulate"])
def test_delays_reach_the_command_that_takes_them(command, part):
    delay = {"delays": "typical", "max-hold": 5}
    files = Release(OWN_TLS | {"study": {"command": command, part: delay}}).one("ConfigMap")["data"]
    read = {name: tomllib.loads(text) for name, text in files.items() if name.endswith(".toml")}
    study = {"example": "transatlantic"}
    apart = {"study.toml": study, "simulate.toml": delay}
    assert read == (apart if command == "run" else {"study.toml": study | delay})


@pytest.fixture
def job(client, tmp_path_factory):
    """Runs the study's container as a process, on the tests' cluster."""

    def job(out, files=None, **study):
        release = Release(OWN_TLS | {"study": study})
        mounted = release.one("ConfigMap")["data"] | (files or {})
        folder = write_folder(tmp_path_factory.mktemp("pod") / "study", mounted)
        _, script, *words = release.container("study")["command"]
        here = {"out": out, "scheduler": client.scheduler.address}
        here["dashboard"] = urlsplit(client.dashboard_link).netloc
        assert all(any(word.startswith(f"--{name}=") for word in words) for name in here)
        words += [f"--{name}={value}" for name, value in here.items()]
        environment = os.environ | {"PATH": str(Path(sys.executable).parent)}
        command = [sys.executable, folder / Path(script).name, *words]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return job


def test_the_job_plans_and_simulates_and_gives_the_charts_remedies(job, tmp_path):
    files = {"flights.csv": example(12).to_csv(index=False)}
    study = {"flights": "flights.csv", "configMap": "input"}
    done = job(tmp_path, files, simulate={"delays": "typical", "days": 20}, **study)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "simulation.json").read_text())["days"] == 20

    other = job(tmp_path, files, options={"max-size": 2}, **study)
    assert other.returncode == flowplan.FlowplanError.exit_status
    assert other.stderr.endswith("Set another study.name, or delete that folder.\n")
    assert "--overwrite" not in other.stderr

    absent = job(tmp_path, **study)
    assert absent.returncode == flowplan.FlowplanError.exit_status
    assert "The ConfigMap input is empty, or is not in this namespace." in absent.stderr


def test_the_job_waits_for_the_run_before_it(job, tmp_path):
    options = {"max-size": 2, "from": "ATL"}
    assert job(tmp_path, options=options).returncode == 0
    claim, threads = Claim(Place.of(tmp_path / "study.zarr")), ThreadPoolExecutor(1)
    waiting = threads.submit(job, tmp_path, options=options)
    assert not wait([waiting], timeout=12).done
    claim.release("ended", {})
    assert waiting.result().returncode == 0
    assert "Waiting for the run that holds" in waiting.result().stdout


def closed(schema):
    """Refuse unknown fields, which the API server would drop."""
    if not isinstance(schema, dict):
        return schema
    schema = dict(schema)
    if "items" in schema:
        schema["items"] = closed(schema["items"])
    if "properties" in schema:
        schema["properties"] = {name: closed(part) for name, part in schema["properties"].items()}
        schema.setdefault("additionalProperties", False)
    return schema


def test_the_operator_manifest_fits_its_definition():
    documents = yaml.safe_load_all((CLUSTER / "daskcluster.yaml").read_text())
    by_kind = {each["kind"]: each for each in documents}
    cluster = by_kind.pop("DaskCluster")
    for document in by_kind.values():
        assert kubernetes_validate.validate(document, NEWEST, strict=True) == NEWEST

    files = distribution("dask-kubernetes").files
    (path,) = (file for file in files if file.match("crds/daskcluster.yaml"))
    definition = yaml.safe_load(path.read_text(encoding="utf-8"))["spec"]
    versions = {f"{definition['group']}/{each['name']}": each for each in definition["versions"]}
    schema = closed(versions[cluster["apiVersion"]]["schema"]["openAPIV3Schema"])
    validator = jsonschema.Draft4Validator(schema["properties"]["spec"])
    validator.validate(cluster["spec"])

    scheduler, worker = (cluster["spec"][role]["spec"] for role in ("scheduler", "worker"))
    for pod in (scheduler, worker, pod_spec(by_kind["Job"])):
        assert_confined(pod)
        assert parse(pod["containers"][0]["command"])
    assert_suits_flowplan(worker["containers"][0]["command"])
    assert_knows_its_memory(worker["containers"][0])
    assert_known_to_dask(dask.config.collect_env(by_kind["ConfigMap"]["data"]))

    worker["containers"][0]["comand"] = []
    assert not validator.is_valid(cluster["spec"])


def test_compose_runs_real_commands_and_publishes_only_on_loopback():
    services = yaml.safe_load((CLUSTER / "compose.yaml").read_text())["services"]
    scheduler, worker, study = (services[role] for role in ROLES)
    address = f"tcp://scheduler:{parse(scheduler['command'])['port']}"
    assert parse(worker["command"])["scheduler"] == address
    assert parse(study["entrypoint"] + study["command"])["scheduler"] == address
    assert_suits_flowplan(worker["command"])
    gibibytes = worker["mem_limit"].removesuffix("g")  # Docker's g is binary
    assert parse(worker["command"])["memory_limit"] == f"{gibibytes}GiB"
    assert {service["image"] for service in services.values()} == {IMAGE}
    published = [port for service in services.values() for port in service.get("ports", [])]
    assert published == ["127.0.0.1:8787:8787"]
    assert (CLUSTER / scheduler["build"]["context"] / scheduler["build"]["dockerfile"]).is_file()


def test_the_image_is_built_from_what_docker_is_sent(default):
    dockerfile = (CLUSTER / "Dockerfile").read_text()
    copied = " ".join(re.findall(r"^COPY (?!--from)(.*) \S+$", dockerfile, re.MULTILINE)).split()
    sent = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert sorted(copied) == sorted(sent)
    assert all((ROOT / name).exists() for name in copied)
    assert "\nARG EXTRAS=geo,s3\n" in dockerfile
    assert f"\nUSER {default.pods['worker']['securityContext']['runAsUser']}:" in dockerfile
    assert "\nENV NUMBA_CACHE_DIR=/tmp/" in dockerfile
    (kernels,) = re.findall(r"^ENV (FLOWPLAN_KERNELS=.*)", dockerfile, re.MULTILINE)
    assert kernels in (CLUSTER / "prepare.sh").read_text()


def flattened(settings, prefix=""):
    flat = {}
    for name, value in settings.items():
        key = prefix + name.replace("_", "-")
        flat |= flattened(value, f"{key}.") if isinstance(value, dict) else {key: value}
    return flat


def assert_known_to_dask(settings):
    known = yaml.safe_load(Path(distributed.__file__).with_name("distributed.yaml").read_text())
    assert flattened(settings).keys() <= flattened(known).keys()


def test_dask_settings_exist_and_include_those_of_the_embedded_cluster():
    settings = yaml.safe_load((CLUSTER / "dask.yaml").read_text())
    assert_known_to_dask(settings)
    assert flattened(_SETTINGS).items() <= flattened(settings).items()
