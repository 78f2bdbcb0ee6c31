"""The page claims.md."""

from collections import Counter

from mfenkf.pipeline.reporting import paper
from mfenkf.pipeline.reporting.claims import CLAIMS, Summaries, Verdict
from mfenkf.pipeline.reporting.markup import Column, Table, escape_markdown
from mfenkf.pipeline.reporting.statistics import CONFIDENCE
from mfenkf.pipeline.reporting.summaries import threshold_of

_HEADINGS = ("#", "Claim", "Criterion", "Our numbers", "Verdict")


def page(summaries: Summaries) -> str:
    findings = [claim.finding(summaries) for claim in CLAIMS]
    counts = Counter(finding.verdict for finding in findings)
    rows = [
        (number, claim.statement, claim.criterion, finding.numbers, finding.verdict)
        for number, (claim, finding) in enumerate(zip(CLAIMS, findings, strict=True), start=1)
    ]
    paragraphs = [
        "# The paper's claims",
        ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict) + ".",
        "These verdicts are those of this run's networks, and two depend on their training: "
        "claim 5 on its length, and claim 7 on its seed. The manual's page *How firm the verdicts "
        "are* has the evidence.",
        Table([Column(heading, heading) for heading in _HEADINGS], rows).markdown().rstrip(),
        f"Brackets hold {CONFIDENCE:.0%} confidence intervals, paired over "
        f"{summaries.rom_dimension.sizes['seed']} seeds unless a row names more. A comparison "
        "holds if its whole interval meets the criterion, fails if none of it does, and is "
        "otherwise open. One failed part refutes a claim. In differences, a diverged run counts "
        f"as the divergence threshold, {threshold_of(summaries.rom_dimension):g}.",
    ]
    if departures := paper.departures(summaries.energy, *summaries.figures):
        listed = escape_markdown(", ".join(departures))
        paragraphs.insert(1, f"**This run is no test of the paper:** it has {listed}.")
    return "\n\n".join(paragraphs) + "\n"
