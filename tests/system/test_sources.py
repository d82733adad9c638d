"""`pvtriage run` with nothing but a source on its embedded broker."""

import re

import httpx
import pytest

from pvtriage.plant import dump_plant
from tests.brokers import free_port
from tests.plants import make_plant
from tests.sources.rig import publish
from tests.system.processes import fetch


def test_a_script_is_a_sensor_and_a_revision_changes_the_sources(tmp_path, start):
    plant = make_plant(sources={"mqtt": [{"name": "shed"}]})
    (tmp_path / "plant.toml").write_text(dump_plant(plant))
    run = start("run", "plant.toml", "--port", 0, "--broker-port", 0)
    port = int(run.says(r"broker: mqtt://127.0.0.1:(\d+)"))
    url = run.says(r"dashboard: (\S+)/\n") + "/api/v1/plants/roof"
    run.says("reading shed")
    run.says("running revision 1")
    publish(port, ("pvtriage/v1/roof/readings/A01", '{"voltage_v": 31.5, "jb_temp_c": 40}'))

    document = fetch(f"{url}/document").json()
    document["sources"]["mqtt"] = [
        {"name": "away", "broker": f"127.0.0.1:{free_port()}"},
        {"name": "far", "gateway": "barn"},
    ]
    httpx.put(f"{url}/document", json=document, trust_env=False).raise_for_status()

    latest = run.until(lambda: fetch(f"{url}/modules").json()["modules"][0]["latest"])
    assert (latest["voltage_v"], latest["jb_temp_c"]) == (31.5, 40)

    def sources():
        return [(s["name"], s["state"]) for s in fetch(url).json()["gateways"][0]["sources"]]

    run.until(lambda: sources() == [("away", "failing")])
    assert fetch(url).json()["unread_sources"] == [{"name": "far", "gateway": "barn"}]
    libraries = " ".join(region.path for region in run.family()[1].memory_maps())
    assert set(re.findall(r"/(numba|pandas)/", libraries)) == {"numba"}
    assert run.stop() == 0


@pytest.mark.parametrize("command", ["run", "gateway", "doctor"])
def test_a_plant_without_nodes_or_sources_is_not_asked_for_a_port(tmp_path, start, command):
    (tmp_path / "plant.toml").write_text(dump_plant(make_plant(has_nodes=False)))
    process = start(command, "plant.toml")
    process.says(r"Add a \[\[sources.modbus")
    assert "node" not in process.output
