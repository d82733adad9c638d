"""The claim as one page to print, which needs no other file, no script and no network."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from pvtriage.findings import Finding
from pvtriage.html_page import html_page
from pvtriage.kinds import KINDS
from pvtriage.wording import counted
from pvtriage_server.judging.verdict import Verdict
from pvtriage_server.warranty import wording
from pvtriage_server.warranty.claim import Attachment, Claim, close_up_path
from pvtriage_server.warranty.comparison import Comparison
from pvtriage_server.warranty.picture import against_peers

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_HOURS_DRAWN = 21 * 24
_SAID_ELSEWHERE = ("id", "verdict")  # of a verdict's details


def render_report(claim: Claim) -> str:
    stay = claim.stay
    module = f"module {stay.serial}" if stay.serial else f"the module at {stay.position}"
    title = f"{'Simulated evidence' if claim.is_simulated else 'Evidence'} on {module}"
    made = wording.moment(claim.plant.local_time(claim.now_s))
    warnings = [wording.SIMULATED] if claim.is_simulated else []
    style = "".join(
        files(package).joinpath("report.css").read_text("utf-8")
        for package in ("pvtriage.accounts", __package__)
    )
    cards = [
        _card("The module", _facts(wording.module_facts(claim))),
        _card("In short", _list(_in_short(claim))),
        _card("Datasheet, at standard test conditions", _facts(wording.datasheet_facts(claim))),
        _card("Against its peers", _whole_stay(claim)),
        *(_finding(claim, finding) for finding in claim.findings),
        *(_attachment(claim, attachment) for attachment in claim.attachments),
        _card("Method and limits", _list(wording.method(claim))),
    ]
    body = f"""\
<header><h1>{escape(title)}</h1><p class="aside">For a warranty claim · as of {made}</p>
{_paragraphs(warnings, "finding")}</header>
<main>
{"".join(cards)}</main>"""
    return html_page(title, _POLICY, style, body)


def _in_short(claim: Claim) -> list[str]:
    found = [f"{_name(claim, each)}, from {wording.moment(each.since)}." for each in claim.findings]
    attached = f"{counted(len(claim.attachments), 'measurement')} from the site attached."
    return [
        *(found or ["Monitoring has no finding on this module."]),
        attached if claim.attachments else "No measurement from the site is attached.",
        *wording.left_out(claim),
    ]


def _name(claim: Claim, finding: Finding) -> str:
    place = "" if finding.device == claim.stay.position else f" in string {finding.device}"
    return KINDS[finding.kind].label.capitalize() + place


def _whole_stay(claim: Claim) -> str:
    if len(claim.hourly.table) > _MOST_HOURS_DRAWN:
        return _chart(claim, claim.daily, claim.findings, "readings/daily.csv")
    return _chart(claim, claim.hourly, claim.findings, "readings/hourly.csv")


def _finding(claim: Claim, finding: Finding) -> str:
    close_up = claim.close_ups.get(finding.id)
    return _card(
        f"Finding: {_name(claim, finding)}",
        _paragraphs([finding.summary]),
        _paragraphs(wording.caveats(claim, finding), "finding"),
        _facts(wording.finding_facts(finding)),
        _chart(claim, close_up, [finding], close_up_path(finding.id)) if close_up else "",
    )


def _attachment(claim: Claim, attachment: Attachment) -> str:
    record = attachment.record
    verdict, name = Verdict.model_validate(record.verdict), wording.MEASUREMENTS[record.kind]
    details = {key: value for key, value in verdict.details.items() if key not in _SAID_ELSEWHERE}
    return _card(
        f"{name}, taken {wording.moment(claim.plant.local_time(record.taken_s))}",
        _paragraphs([verdict.summary]),
        _paragraphs(verdict.warnings, "finding"),
        _facts(wording.figures(details)),
        _figure(attachment.png, name, f"The original is {attachment.path}."),
    )


def _chart(claim: Claim, comparison: Comparison, marked: Sequence[Finding], path: str) -> str:
    if not comparison.channels:
        return _paragraphs(["There are no readings of this module from that time."], "aside")
    stretches = [(finding.since, finding.cleared) for finding in marked]
    png = against_peers(comparison, stretches, claim.is_simulated)
    caption = f"{wording.means(comparison.step_s)}. The values are in {path}."
    return _figure(png, "The module against the median of its peers", caption)


# Only these make markup of text, and each escapes all that it is given as text.
def _card(heading: str, *markup: str) -> str:
    return f'<section class="card"><h2>{escape(heading)}</h2>{"".join(markup)}</section>\n'


def _paragraphs(texts: Iterable[str], look: str = "") -> str:
    return "".join(f'<p class="{look}">{escape(text)}</p>' for text in texts)


def _list(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"


def _facts(facts: wording.Facts) -> str:
    pairs = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in facts.items())
    return f"<dl>{''.join(pairs)}</dl>"


def _figure(png: bytes, alternative: str, caption: str) -> str:
    source = f"data:image/png;base64,{b64encode(png).decode()}"
    image = f'<img alt="{escape(alternative)}" src="{source}">'
    return f'<figure>{image}<figcaption class="aside">{escape(caption)}</figcaption></figure>'
