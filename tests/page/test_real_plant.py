"""The main job on a real plant: March 2025 at Aarhus, from a source to the dashboard."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from pvtriage.plant import load_plant
from pvtriage.readings import Readings
from pvtriage.tables import read_readings
from pvtriage_sim.service import Service
from tests.page.rig import Guard, screenshots, settle, visit
from tests.page.test_strings import lines
from tests.programs import REFERENCE
from tests.server.history import run
from tests.server.rig import write_plant
from tests.system.playing import MQTT, play_by_mqtt
from tests.system.processes import PATIENCE_S

SITE = ["--timezone", "Europe/Copenhagen", "--latitude", 56.173, "--longitude", 10.206]
# By the owners' log, the arc fault was on 14 March, and they noticed it on the 27th.
FAULT_DAY, NEXT_NOON = "2025-03-14", "2025-03-15T12:00"


def march(folder):
    """The plant as `scan` drafts it from that month's exports, and their rows."""
    files = []
    for number in (1, 2):
        table = pd.read_csv(REFERENCE / f"real/strings/aarhus/inverter_{number}.csv.gz", dtype=str)
        files.append(folder / f"{number}.csv")
        table[table["Start Time"].str.startswith("2025-03")].to_csv(files[-1], index=False)
    run("scan", *files, *SITE, "--write-plant", folder / "draft.toml")
    plant = load_plant(folder / "draft.toml").replace(sources=MQTT)
    readings = Readings.join(list(read_readings(files, plant)))
    time = pd.to_datetime(readings.time_s, unit="s", utc=True).tz_convert(plant.timezone)
    devices = [plant.devices[at] for at in readings.device]
    return plant, pd.DataFrame({"time": time, "device": devices, **readings.values})


@pytest.mark.reference
def test_the_outage_and_the_backfeed_are_found_by_the_next_noon(tmp_path, page):
    plant, rows = march(tmp_path)
    sound, tripped = plant.inverters
    with Service(write_plant(tmp_path, plant), tmp_path, timeout_s=PATIENCE_S) as service:
        play_by_mqtt(service, plant, rows)

        found = service.get(f"/api/v1/plants/{plant.id}/findings", {})["findings"]
        prompt = {(f["device"], f["kind"]): f for f in found if FAULT_DAY < f["raised"] < NEXT_NOON}
        outage = prompt[tripped, "inverter_off"]
        backfeeds = [prompt[f"{tripped}-{number}", "string_backfeed"] for number in (1, 5)]
        assert outage["since"].startswith(f"{FAULT_DAY}T13:")
        assert [finding["severity"] for finding in backfeeds] == ["urgent"] * 2
        assert "urgent" not in {f["severity"] for f in found if f["device"].startswith(sound)}

        with page.context.new_page() as tab:
            guard, overview = Guard(tab, service.url), f"{service.url}/#/plants/{plant.id}"
            visit(tab, overview)
            expect(tab.get_by_role("table", name=f"Strings of {tripped}")).to_be_visible()
            expect(tab.locator(f"a[href$='{outage['id']}']").first).to_be_visible()
            screenshots(tab, "aarhus-overview")
            for finding in (outage, *backfeeds):
                visit(tab, f"{overview}/findings/{finding['id']}")
                expect(tab.get_by_role("main")).to_contain_text(finding["summary"])
                settle(tab)
                screenshots(tab, f"aarhus-{finding['kind']}")
            backward_a = lines(tab, f"Current of {tripped}-5 when it began")["Backward"].values()
            assert min(filter(None, backward_a)) < -4
        assert guard.faults() == []
