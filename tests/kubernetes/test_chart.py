"""The chart, installed. Most tests upgrade one release, as a user goes from study to study."""

import io
import json
import re
import tarfile

import pytest

from tests.kubernetes.conftest import Release, call, eventually
from tests.support import areas, winds
from tests.support.fleets import example

#: Whether the scheduler answers a client that shows the pod's certificate, and one that shows none.
KNOCK = """
import socket, ssl, sys
for has_certificate in (True, False):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if has_certificate:
        context.load_cert_chain("/etc/flowplan/tls/tls.crt", "/etc/flowplan/tls/tls.key")
    try:
        print(bool(context.wrap_socket(socket.create_connection((sys.argv[1], 8786), 60)).recv(1)))
    except (ssl.SSLError, ConnectionError):
        print(False)
"""


@pytest.fixture(scope="module")
def ceiling(plan):
    return plan(example="transatlantic").saving_percent


def pasted(notes, *words):
    """What the notes' commands with these words print, when they are pasted together."""
    lines = re.findall(r"^  (kubectl .*)", notes, re.MULTILINE)
    chosen = [line.partition(" | ")[0] for line in lines if any(word in line for word in words)]
    assert len(chosen) >= len(words)
    return call("sh", "-ec", "\n".join(chosen)).stdout


def test_the_example_as_the_notes_lead_through_it(release, ceiling):
    notes = release.upgrade().stdout.decode()
    assert f"{ceiling:.3f}%" in pasted(notes, " wait ", " logs ").decode()
    summary = release.result()
    assert summary["saving_percent"] == pytest.approx(ceiling, abs=summary["options"]["gap"])
    assert summary["status"] == "optimal"
    assert release.compiled() == []

    pasted(notes, " status ", " simulate ", " export ", " report ")
    with tarfile.open(fileobj=io.BytesIO(pasted(notes, " tar "))) as fetched:
        names = {name.partition("/")[2] for name in fetched.getnames()}
    assert {"report.html", "simulation.json"} <= names
    assert any(name.endswith(".xlsx") for name in names)

    scheduler = f"{release.stem}-scheduler"
    assert release.in_worker("python", "-c", KNOCK, scheduler).split() == ["True", "False"]
    fetch = "import sys, urllib.request as web; print(web.urlopen(sys.argv[1]).read())"
    metrics = release.in_worker("python", "-c", fetch, f"http://{scheduler}:8787/metrics")
    assert "flowplan_saving_percent" in metrics


def test_a_second_job_compiles_nothing_and_keeps_the_certificate(release):
    release.upgrade()
    (before,), first = release.get("secret"), release.job
    release.upgrade("--set=study.options.gap=0.5", "--set=study.options.preset=airline")
    assert release.job["metadata"]["name"] != first["metadata"]["name"]
    assert release.result()["options"]["gap"] == 0.5
    assert release.compiled() == []
    assert release.get("secret")[0]["data"] == before["data"]


def test_a_command_in_a_pod_starts_a_cluster_of_its_own_under_tls(release):
    release.upgrade(options={"preset": "operational"})
    assert release.outcome() == "Complete"
    words = "flowplan", "simulate", release.folder, "--delays=-", "--days=20", "--workers=1"
    release.in_worker(*words, given=b"delay_min\n" + b"0\n5\n10\n" * 40)
    assert release.result("simulation.json")["days"] == 20


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    example(40).to_csv(folder / "flights.csv", index=False)
    winds.jets(1).to_netcdf(folder / "wind.nc", engine="h5netcdf")
    areas.written(folder / "closed.geojson", areas.feature("storm", areas.box(-36, 52, -32, 55)))
    areas.written(folder / "zone.geojson", areas.feature("ocean", areas.box(-60, 35, -12, 70)))
    types = sorted(set(example(40)["aircraft"]))
    rows = [f"{leader},{follower},6\n" for leader in types for follower in types]
    (folder / "wakes.csv").write_text("leader,follower,saving_percent\n" + "".join(rows))
    (folder / "delays.csv").write_text("delay_min\n" + "-2\n0\n4\n15\n" * 30)
    return folder


def wind_study(place):
    files = {"wind": "wind.nc", "avoid": "closed.geojson", "zone": "zone.geojson"}
    options = {name: place + file for name, file in (files | {"wake": "wakes.csv"}).items()}
    return {
        "flights": place + "flights.csv",
        "options": options | {"preset": "operational", "focus": "DL", "fuel-price": 0.8},
        "simulate": {"delays": place + "delays.csv", "max-hold": 5, "days": 200},
    }


@pytest.fixture(scope="module")
def wind_study_here(plan, inputs):
    study = wind_study(f"{inputs}/")
    options, simulate = (
        {name.replace("-", "_"): value for name, value in study[part].items()}
        for part in ("options", "simulate")
    )
    here = plan(study["flights"], **options)
    return here.saving_percent, here.simulate(client=plan.client, quiet=True, **simulate).summary


@pytest.fixture(scope="module")
def places(release, inputs):
    """The same files in a ConfigMap, on the volume, and on a web server in a worker's pod."""
    release.upgrade(enabled=False)
    release.kubectl("rollout", "status", f"deploy/{release.stem}-worker", "--timeout=10m")
    files = {path.name: path.read_bytes() for path in inputs.iterdir()}
    release.add_config_map("inputs", files)
    for name, content in files.items():
        release.in_worker("sh", "-c", f"mkdir -p /data/in; cat > /data/in/{name}", given=content)
    worker = release.get("pod", "worker")[0]
    serve = "cd /data/in; python -m http.server 8000 >/dev/null 2>&1 &"
    release.kubectl("exec", worker["metadata"]["name"], "--", "sh", "-c", serve)
    url = f"http://{worker['status']['podIP']}:8000/"
    return {"ConfigMap": "", "volume": "/data/in/", "URL": url}


@pytest.mark.parametrize("place", ["ConfigMap", "volume", "URL"])
def test_a_wind_study_to_its_business_case(release, places, wind_study_here, place):
    release.upgrade(configMap="inputs" * (place == "ConfigMap"), **wind_study(places[place]))
    summary, (saving_percent, simulated) = release.result(), wind_study_here
    assert summary["saving_percent"] == pytest.approx(saving_percent, abs=0.01)
    expected = release.result("simulation.json")["expected_saving_percent"]
    assert expected == pytest.approx(simulated["expected_saving_percent"], abs=0.02)
    assert 0 < expected < saving_percent
    assert summary["focus"]["airline"] == "DL"
    assert "after delays" in release.in_worker("cat", f"{release.folder}/report.html").lower()
    assert release.compiled() == []


def test_a_season(release):
    options = {"preset": "operational", "date": "2026-07-01..2026-07-03"}
    release.upgrade(command="sweep", options=options, simulate={"delays": "typical", "days": 50})
    assert release.outcome() == "Complete", release.log()
    days = json.loads(release.in_worker("flowplan", "status", "--json", release.folder))["days"]
    assert [day["state"] for day in days.values()] == ["optimal"] * 3
    assert "expected_saving_percent" in release.in_worker("cat", f"{release.folder}/sweep.csv")
    assert release.compiled() == []


def test_a_worker_and_then_the_study_are_lost(release, ceiling):
    release.upgrade(options={"exhaustive": True})
    eventually(lambda: re.search(r"triples.*: [1-9]\d*/\d+ tasks", release.log()))
    worker = release.get("pod", "worker")[0]["metadata"]["name"]
    release.kubectl("delete", "pod", worker, "--force")
    (study,) = (pod["metadata"] for pod in release.get("pod", "study") if is_running(pod))
    eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": study["name"]}}
    path = f"/api/v1/namespaces/{release.namespace}/pods/{study['name']}/eviction"
    release.kubectl("create", "--raw", path, "-f", "-", given=json.dumps(eviction).encode())

    summary = release.result()
    assert summary["saving_percent"] == pytest.approx(ceiling, abs=summary["options"]["gap"])
    assert summary["tasks_reused"] > 0
    assert not release.job["status"].get("failed")  # no retry was used up
    assert release.compiled() == []


def is_running(pod):
    return pod["status"]["phase"] == "Running"


@pytest.mark.parametrize(
    ("study", "remedy"),
    [
        ({"flights": "/data/absent.csv"}, "Check the path."),
        ({"flights": "flights.csv", "configMap": "mistyped"}, "Correct study.configMap"),
    ],
)
def test_bad_input_fails_at_once_with_its_remedy(release, study, remedy):
    release.upgrade(**study)
    assert release.outcome() == "Failed"
    assert release.job["status"]["failed"] == 1
    assert remedy in release.log()
    assert "Traceback" not in release.log()


def test_a_named_study_is_not_replaced_by_another(release):
    release.upgrade(name="mine", options={"max-size": 2})
    kept = release.result()
    release.upgrade(name="mine", options={"max-size": 2, "max-shift": 10})
    assert release.outcome() == "Failed"
    assert "Set another study.name" in release.log()
    assert not re.search("--overwrite|another --out", release.log())
    assert json.loads(release.in_worker("cat", "/data/mine/summary.json")) == kept


def test_another_access_mode_is_refused_with_a_remedy_that_works(namespace):
    other, small = (
        Release(namespace, "other"),
        ("--set=worker.replicas=0", "--set=study.enabled=false"),
    )
    other.upgrade(*small, "--set=storage.accessMode=ReadWriteMany")
    other.helm("uninstall", other.name, "--wait")
    refused = other.upgrade(*small, check=False)
    assert refused.returncode
    call("sh", "-ec", re.search("`(kubectl .*?)`", refused.stderr.decode())[1])
    other.upgrade(*small, "--wait")
    assert other.get("pvc")[0]["status"]["phase"] == "Bound"
    other.helm("uninstall", other.name, "--wait")


def test_uninstalling_keeps_only_the_results(release):
    release.upgrade(options={"max-size": 2})
    before = release.result()
    release.helm("uninstall", release.name, "--wait")
    eventually(lambda: not release.get("all,secret,configmap,networkpolicy"))
    release.upgrade(options={"max-size": 2})
    after = release.result()
    assert after["tasks_reused"] > 0 == before["tasks_reused"]
    assert after["saving_percent"] == pytest.approx(before["saving_percent"])
