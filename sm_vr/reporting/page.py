"""The HTML report: one page that needs no script and no network."""

import base64
from collections.abc import Iterable, Mapping
from html import escape
from importlib import resources

from sm_vr.core.output.summary import Summary
from sm_vr.reporting.pictures import Picture


def figure(picture: Picture) -> str:
    """A picture with its title and caption."""
    title, caption = escape(picture.title), escape(picture.caption)
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.svg).decode()
    image = f'<img src="{source}" alt="{title}. {caption}">'
    return f"<figure><h3>{title}</h3>{image}<figcaption>{caption}</figcaption></figure>"


def gallery(heading: str, pictures: Iterable[Picture]) -> str:
    """Pictures side by side under a heading; nothing if there are none."""
    figures = "\n".join(map(figure, pictures))
    if not figures:
        return ""
    return f'<h2 id="pictures">{heading}</h2>\n<div class="pictures">\n{figures}\n</div>'


def opening(warnings: Iterable[str], answers: Mapping[str, str]) -> str:
    """The warnings, and the questions with their answers."""
    lines = [
        *(f'<p class="warning">Warning: {escape(message)}</p>' for message in warnings),
        '<dl class="answers">',
        *(f"<dt>{escape(ask)}</dt><dd>{escape(answer)}</dd>" for ask, answer in answers.items()),
        "</dl>",
    ]
    return "\n".join(lines)


def document(title: str, body: Iterable[str], kind: str = "report", styles: str = "") -> str:
    """A whole page around fragments of HTML. Its `kind` chooses among the shared styles."""
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<title>{escape(title)}</title>\n<link rel="icon" href="data:,">',
        f'<style>\n{style}{styles}</style>\n</head>\n<body>\n<main class="{kind}">',
        f"<h1>{escape(title)}</h1>",
        *body,
        "</main>\n</body>\n</html>\n",
    ]
    return "\n".join(lines)


def page(
    title: str,
    subtitle: str,
    warnings: Iterable[str],
    answers: Mapping[str, str],
    pictures: Iterable[Picture],
    sections: Iterable[Summary],
) -> str:
    """The answers first, then the pictures, the tables and the notes."""
    body = [f"<p>{escape(subtitle)}</p>", opening(warnings, answers), gallery("Pictures", pictures)]
    body += ["<h2>Tables and notes</h2>", *(section.as_html() for section in sections)]
    return document(title, body)
