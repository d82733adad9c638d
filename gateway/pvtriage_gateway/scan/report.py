"""A scan as one page that needs no network, for the owner to send to an installer."""

from collections import Counter
from collections.abc import Iterable
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from pvtriage.findings import Finding, Severity
from pvtriage.html_page import html_page
from pvtriage.kinds import GENERAL_PRECAUTIONS, KINDS
from pvtriage.terminal import Progress
from pvtriage.wording import counted
from pvtriage_gateway.scan.charts import chart_url, peers_of
from pvtriage_gateway.scan.diagnosing import Scan
from pvtriage_gateway.scan.printing import LAYOUT_HEADERS, layout_rows, period
from pvtriage_gateway.scan.record import Input
from pvtriage_gateway.scan.wording import listed

_TITLE = "Findings from the inverters' readings"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NOUNS = {Severity.URGENT: "urgent finding", Severity.FAULT: "fault", Severity.NOTICE: "notice"}


def render_report(scan: Scan) -> str:
    entries = []
    with Progress("drawing") as progress:
        for finding in scan.worst_first():
            entries.append(_entry(scan, finding))
            progress.show(len(entries) / len(scan.findings))
    here = files(__package__)
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(
        here.joinpath("report.html.jinja").read_text("utf-8")
    )
    body = template.render(
        title=_TITLE,
        scan=scan,
        period=period(scan),
        size=f"{counted(len(scan.layout.strings), 'string')} on "
        f"{counted(len(scan.record.status), 'inverter')}",
        still_open=_tally(finding for finding in scan.findings if not finding.cleared),
        ended=_tally(finding for finding in scan.findings if finding.cleared),
        entries=entries,
        precautions=GENERAL_PRECAUTIONS,
        layout_headers=LAYOUT_HEADERS,
        layout_rows=layout_rows(scan),
    )
    return html_page(_TITLE, _POLICY, here.joinpath("report.css").read_text("utf-8"), body)


def _tally(findings: Iterable[Finding]) -> str:
    counts = Counter(finding.severity for finding in findings)
    return ", ".join(counted(counts[each], noun) for each, noun in _NOUNS.items() if counts[each])


def _entry(scan: Scan, finding: Finding) -> dict[str, object]:
    inverter, number = scan.place_of(finding)
    kind, peers = KINDS[finding.kind], peers_of(scan, finding)
    strings = scan.layout.by_id
    about = "about " * (finding.cost_basis == "estimated")
    return {
        "finding": finding,
        "label": kind.label[:1].upper() + kind.label[1:],
        "place": f"inverter {inverter}" if number is None else listed([Input(inverter, number)]),
        "lost": f"{about}{finding.lost_kwh:,.0f}" if round(finding.lost_kwh or 0) else "",
        "hazards": kind.hazards(finding.severity),
        "tools": kind.tools,
        "nodes": kind.what_nodes_add(),
        "peers": listed(strings[name].input for name in peers)
        if number is not None
        else ", ".join(peers),
        "chart": chart_url(scan, finding),
    }
