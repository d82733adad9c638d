"""Each gateway's last status, and the time of day that those give a plant."""

from collections.abc import Sequence
from random import sample
from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from pvtriage.messages import MAX_LISTED_FINDINGS, STATUS_PERIOD_S, Ack, GatewayStatus, digest_of
from pvtriage_server.store import finding_changes, findings, imported, streams
from pvtriage_server.store import heard as heard_nodes
from pvtriage_server.store.statements import replacing
from pvtriage_server.store.tables import gateways

OFFLINE_AFTER_S = 3 * STATUS_PERIOD_S  # a status is not sent again, so two may get lost

_CLOCKS_DIFFER_S = 5  # between the machines of a fleet, at most
_NOT_KEPT = {"confirmed", "findings_digest", "heard"}


class Gateway(NamedTuple):
    id: str
    heard_s: float  # in real time, on the server's clock
    status: GatewayStatus

    def is_online(self, real_now_s: int) -> bool:
        return real_now_s - self.heard_s <= OFFLINE_AFTER_S

    @property
    def clock_offset_s(self) -> int | None:
        """How far its clock was ahead of the server's, to within the status's delay."""
        if self.status.simulated or self.status.clock is None:
            return None
        return round(self.status.clock.timestamp() - self.heard_s)


def hear(connection: Connection, plant_key: int, gateway: Gateway, now_us: int) -> Ack | None:
    """Take in a status of a locked plant. Returns an answer if the store disagrees with it."""
    status, objection = gateway.status, _objection(connection, plant_key, gateway, now_us)
    if _is_overtaken(connection, plant_key, gateway, now_us):
        return objection
    if objection and objection.missing:  # a backlog from now on, which retention has to wait for
        backlog = status.unacknowledged + sum(last - first + 1 for first, last in objection.missing)
        status = status.model_copy(update={"unacknowledged": min(backlog, 2**63 - 1)})
    save(connection, plant_key, gateway._replace(status=status))
    if status.stream:
        ended_s = int(status.clock.timestamp() if status.clock else gateway.heard_s)
        ended = streams.end_all_but(
            connection,
            plant_key,
            gateway.id,
            status.stream,
            seen_before_us=round(gateway.heard_s * 10**6),
            ended_s=ended_s,
        )
        finding_changes.clear_orphans(connection, plant_key, ended, ended_s, now_us)
    imported.hand_over(connection, plant_key, now_us)
    return objection


def _objection(connection: Connection, plant_key: int, gateway: Gateway, now_us: int) -> Ack | None:
    """The store lacks batches that it has confirmed, or has them all and other open findings."""
    status = gateway.status
    if not (status.stream and status.confirmed):
        return None
    [stream] = streams.enter(connection, plant_key, gateway.id, [status.stream], now_us).values()
    if missing := streams.missing(connection, stream.key, status.confirmed):
        return Ack(stream=status.stream, sequences=(), missing=missing)
    if status.unacknowledged:
        return None
    held = findings.open_ids(connection, plant_key, stream.key)
    if digest_of(held) == status.findings_digest:
        return None
    listed = sample(held, min(len(held), MAX_LISTED_FINDINGS))  # so that each gets its turn
    return Ack(stream=status.stream, sequences=(), open_findings=tuple(sorted(listed)))


def _is_overtaken(connection: Connection, plant_key: int, gateway: Gateway, now_us: int) -> bool:
    """Another worker has stored a later one. A time in the future is a clock that was set back."""
    query = select(gateways.c.heard_s).filter_by(plant=plant_key, id=gateway.id)
    stored_s: float = connection.scalar(query) or 0
    return gateway.heard_s < stored_s <= now_us / 10**6 + _CLOCKS_DIFFER_S


def save(connection: Connection, plant_key: int, gateway: Gateway) -> None:
    status = gateway.status.model_dump(mode="json", exclude=_NOT_KEPT)
    row = gateway._asdict() | {"plant": plant_key, "status": status}
    connection.execute(replacing(connection, gateways), row)


def retire(connection: Connection, plant_key: int, gateway_id: str, now_us: int) -> None:
    """Forget a gateway of a locked plant, and clear its findings. Its readings and keys stay."""
    connection.execute(delete(gateways).filter_by(plant=plant_key, id=gateway_id))
    heard_nodes.forget(connection, plant_key, gateway_id)
    now_s = now_us // 10**6
    ended = streams.end_all_but(
        connection, plant_key, gateway_id, None, seen_before_us=now_us, ended_s=now_s
    )
    finding_changes.clear_orphans(connection, plant_key, ended, now_s, now_us)


def of_plant(connection: Connection, plant_key: int) -> list[Gateway]:
    query = select(gateways).where(gateways.c.plant == plant_key).order_by(gateways.c.id)
    return [
        Gateway(row.id, int(row.heard_s), GatewayStatus.model_validate(row.status))
        for row in connection.execute(query)
    ]


def expects_nodes(heard: Sequence[Gateway]) -> bool:
    """False where all gateways read only sources, so that a module never heard is nothing amiss."""
    return not heard or any(gateway.status.reads_nodes for gateway in heard)


def simulated_now_s(heard: Sequence[Gateway]) -> int | None:
    """The simulator's clock, if the gateway that was heard last runs on one."""
    last = max(heard, key=lambda gateway: gateway.heard_s, default=None)
    if last and last.status.simulated and last.status.clock:
        return int(last.status.clock.timestamp())
    return None
