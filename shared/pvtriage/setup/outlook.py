"""What `pvtriage check` says of the findings that a plant can and cannot get."""

from collections.abc import Iterator

from pvtriage.findings import Kind
from pvtriage.kinds import Sensor, kinds_found_by
from pvtriage.plant import Plant
from pvtriage.setup.blind_spots import blind_spots, is_bare


def outlook(plant: Plant) -> Iterator[str]:
    """Paragraphs."""
    strings = plant.strings
    possible = {
        Kind.STRING_WEAK: len(strings) > 1,
        Kind.SHADING: len(strings) > 1,
        Kind.STRING_OPEN: len(strings) > len(plant.inverters),
        Kind.STRING_BACKFEED: len(strings) > len({string.tracker for string in strings}),
        Kind.MOUNT_STUCK: sum(string.mount == "single_axis" for string in strings) > 1,
    }
    by_meter = [kind for kind in kinds_found_by(Sensor.STRING_METER) if possible.get(kind, True)]
    if any(is_bare(plant, string) for string in plant.strings):
        yield (
            "From each string's voltage and current it can get, within the limits below:\n"
            f"  {', '.join(by_meter)}"
        )
    if not (spots := blind_spots(plant)):
        yield "It can get every kind of finding on a module."
    has_nodes = any(not (string.optimisers or is_bare(plant, string)) for string in strings)
    if has_nodes:
        further = ", ".join(kind for kind in by_meter if kind not in kinds_found_by(Sensor.NODE))
        yield f"With each string's voltage and current it can also get:\n  {further}"
    if spots:
        yield "\n  ".join(["Findings that it cannot get:", *map(str, spots)])
    if has_nodes and not (plant.nodes_by_number or plant.nodes):
        yield "No node is assigned yet. If the plant is to have none, set has_nodes = false."
    if not (plant.watched or plant.sources.any_measures):
        yield (
            "It has no source, so its readings come from files: `pvtriage replay` or `import`.\n"
            "To read its inverters live, add [[sources.modbus]] or [[sources.mqtt]]."
        )
