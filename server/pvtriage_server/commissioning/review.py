"""What `pvtriage check` would say of a draft, each remark with the place that it is about."""

from collections.abc import Iterator

from pydantic import ValidationError

from pvtriage.documents import place_and_cause
from pvtriage.errors import InputError
from pvtriage.plant import Plant
from pvtriage.plant.assignments import node_assignments
from pvtriage.radio.plan import plan_radio
from pvtriage.setup.review import Remark, placed_suspicions
from pvtriage.tables.text import some_of

_MOST_MISTAKES = 500
_FOR_GOOD_S = 2**40


def mistakes_in(error: ValidationError) -> list[Remark]:
    found = [
        Remark(details["loc"], "fill this in.")
        if details["type"] == "missing"
        else Remark(*place_and_cause(Plant, details))
        for details in error.errors()[:_MOST_MISTAKES]
    ]
    # A list whose entries are all wrong also counts as too short.
    above = {place[:length] for place, _ in found for length in range(len(place))}
    return [mistake for mistake in found if mistake.place not in above]


def warnings_about(plant: Plant, current: Plant | None) -> list[Remark]:
    losses = [*_removals(plant, current), *_node_changes(plant, current)] if current else []
    return [*placed_suspicions(plant), *_radio(plant, current), *losses]


def _radio(plant: Plant, current: Plant | None) -> Iterator[Remark]:
    radio, place = plant.radio, ("radio", "region")
    if radio.region is None or not plant.has_nodes:
        return
    try:
        plan_radio(plant)
    except InputError as error:
        yield Remark(place, f"a gateway with a radio will refuse this plant: {error}")
    before = current.radio if current else radio
    if before.region and (before.region, before.sf) != (radio.region, radio.sf):
        cure = "Flash them all again, or none will be heard."
        yield Remark(place, f"boards are flashed with the region and the spreading factor. {cure}")


def _removals(plant: Plant, current: Plant) -> Iterator[Remark]:
    kept = {plant.numbers.get(position) for position in plant.positions}
    if removed := [name for name in current.positions if current.numbers[name] not in kept]:
        yield Remark(
            ("strings",),
            f"this removes {some_of(removed)}. Stored readings stay, but open findings are "
            "cleared, and their nodes are left without a position.",
        )


def _node_changes(plant: Plant, current: Plant) -> Iterator[Remark]:
    before, after = node_assignments(current), node_assignments(plant)
    old_name = {current.numbers[name]: name for name in current.positions}
    changed = [
        name
        for name in plant.positions
        if (old := old_name.get(plant.numbers.get(name, 0)))
        and before.unit_at(old, _FOR_GOOD_S) != after.unit_at(name, _FOR_GOOD_S)
    ]
    if changed:
        yield Remark(
            ("nodes",),
            f"this changes which node reports for {some_of(changed)}. "
            "The readings of a node that has no position are not stored.",
        )
