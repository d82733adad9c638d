"""The route that gives the whole plant at a glance."""

from datetime import datetime
from functools import cache
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from pvtriage.findings import Factor, Severity
from pvtriage_server.api.context import PlantView, Store, viewing
from pvtriage_server.module_state import ModuleState, StateRule, has_sensor
from pvtriage_server.store import factors, findings, gateways, latest

router = APIRouter(tags=["modules"])

_CHANNELS = ("voltage_v", "jb_temp_c", "current_a")
_UNHEARD = (None,) * 6


# Thousands go into one answer, and a dict costs a fraction of what a model does.
class Reading(TypedDict):
    time: datetime
    voltage_v: float | None
    jb_temp_c: float | None
    current_a: float | None


class Module(TypedDict):
    position: Annotated[str, Field(description="Its name, which other routes call `device`.")]
    number: Annotated[int, Field(description="Permanent: it stays when the name changes.")]
    string: str
    node: int | None
    serial: str | None
    state: ModuleState
    latest: Reading | None
    age_s: Annotated[int | None, Field(description="Of the latest reading.")]
    severity: Annotated[Severity | None, Field(description="Of its worst open finding.")]
    factor: Annotated[Factor | None, Field(description="From its latest burst.")]


class ModuleList(BaseModel):
    now: datetime
    modules: list[Module]


@router.get("/plants/{plant_id}/modules")
def list_modules(plant_id: str, store: Store) -> ModuleList:
    """Every module, string by string from the minus end."""
    with viewing(store, plant_id) as view:
        now = view.plant.local_time(view.now_s)
        return ModuleList.model_construct(now=now, modules=_modules(view))


def _modules(view: PlantView) -> list[Module]:
    plant, now_s = view.plant, view.now_s
    rule = StateRule(plant, now_s)
    online = {gateway.id for gateway in view.gateways if gateway.is_online(view.real_now_s)}
    rows = latest.rows(view.connection, view.key, plant.sampling.period_s, _CHANNELS)
    newest = {row[0]: row for row in rows}
    expects_nodes = gateways.expects_nodes(view.gateways)
    severities = findings.worst_open(view.connection, view.key, now_s)
    newest_factors = factors.newest(view.connection, view.key, plant)
    nodes, serials = view.stored.nodes.units_at(now_s), view.stored.serials.units_at(now_s)
    local_time = cache(plant.local_time)

    def describe(position: str, string_id: str) -> Module:
        number = plant.numbers[position]
        _, heard_s, gateway_id, voltage_v, jb_temp_c, current_a = newest.get(number, _UNHEARD)
        is_expected = heard_s is not None or expects_nodes
        node = nodes.get(position) if is_expected else None
        reading: Reading | None = None
        if heard_s is not None:
            reading = {
                "time": local_time(heard_s),
                "voltage_v": voltage_v,
                "jb_temp_c": jb_temp_c,
                "current_a": current_a,
            }
        return {
            "position": position,
            "number": number,
            "string": string_id,
            "node": node,
            "serial": serials.get(position),
            "state": rule.state(
                has_node=is_expected and has_sensor(plant, position, node),
                heard_s=heard_s,
                gateway_online=gateway_id in online,
            ),
            "latest": reading,
            "age_s": None if heard_s is None else max(now_s - heard_s, 0),
            "severity": severities.get(number),
            "factor": newest_factors.get(position),
        }

    return [describe(name, string.id) for string in plant.strings for name in string.modules]
