import shutil

import pytest

from pvtriage.errors import InputError
from pvtriage_sim.scenario import load_scenario
from tests.programs import ROOT

HEAD = 'plant = "plant.toml"\nstart = 2025-06-16\ndays = 1\n'
FAULT = HEAD + '[[faults]]\ndevice = "A03"\nkind = "shading"\n'


def test_the_example_loads():
    scenario = load_scenario(ROOT / "examples" / "scenario.toml")
    assert len(scenario.plant.positions) == 24
    assert (scenario.start_s, scenario.end_s) == (1_750_042_800, 1_750_042_800 + 4 * 86_400)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (HEAD.replace("plant.toml", "none.toml"), 1, "there is no .*none.toml"),
        (HEAD.replace("2025", "1925"), 2, "years 1971 to 2095"),
        (HEAD + "format = 2", 4, "Upgrade"),
        (HEAD + "[weather]\nclear_pct = 90", 4, "add up to over 100"),
        (FAULT.replace("A03", "a03"), 5, "not a module of this plant. Did you mean 'A03'"),
        (FAULT.replace("shading", "pid"), 5, "not a string"),
        (FAULT.replace("shading", "shade"), 6, "should be 'shading'"),
        (FAULT + "substring = [1]", 7, "Did you mean 'substrings'"),
        (FAULT + "substrings = [4]", 7, "has only 3"),
        (FAULT + "heat_w = 4", 7, "shading has no such parameter. It takes substrings"),
        (FAULT + "one_half = true", 7, "not half-cut"),
        (FAULT + "start = 2025-06-17\nrepaired = 2025-06-16", 8, "before `start`"),
        (HEAD + '[[conditions]]\nkind = "pause"\ndevice = "A"', 6, "not an inverter"),
        (HEAD + '[[bursts]]\ndevice = "A03"\nstart = 2025-06-16', 5, "not a string"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, line, cause):
    shutil.copy(ROOT / "examples" / "plant.toml", tmp_path)
    (tmp_path / "scenario.toml").write_text(text)
    with pytest.raises(InputError, match=rf"scenario.toml, line {line}: .*{cause}"):
        load_scenario(tmp_path / "scenario.toml")
