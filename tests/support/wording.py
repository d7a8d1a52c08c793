"""What a reader is told of a bound."""

import re


def text_of(folder):
    """The words of a report."""
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", (folder / "report.html").read_text())
    return " ".join(re.sub(r"<[^>]*>", "", page).split())


def assert_says(basis, text):
    is_estimate = basis == "searched"
    assert ("proved bound" in text) != is_estimate, text
    assert ("estimated bound" in text) == is_estimate, text
    assert ("numerical search for routes, so a better route may exist" in text) == is_estimate, text
    if is_estimate:
        claims = r"\bproof|\bprove[ds]?\b|provabl|no plan can exceed|none saves over"
        assert not re.findall(claims, text, re.IGNORECASE), text
