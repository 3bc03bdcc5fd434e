"""A whole HTML page that needs no other file, no script and no network."""

import base64
import html
from collections.abc import Sequence

from attrs import frozen

from stressfit.render.page import Block, Page
from stressfit.render.table import one_line

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 68rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; overflow-wrap: anywhere; }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc; break-after: avoid; }
section { overflow-x: auto; }
p { margin: 0.7rem 0; overflow-wrap: anywhere; white-space: pre-wrap; }
p:has(> small) { margin: 0.1rem 0; color: #555; }
table { border-collapse: collapse; margin: 1rem 0 0.4rem; font-size: 0.9em;
  font-variant-numeric: tabular-nums; }
th, td { padding: 0.15rem 0.5rem; text-align: left; white-space: nowrap; }
thead { border-top: 1px solid #444; border-bottom: 1px solid #aaa; }
tbody { border-bottom: 1px solid #444; }
figure { display: inline-block; vertical-align: top; box-sizing: border-box; width: 50%;
  margin: 0.8rem 0; padding-right: 1.5rem; break-inside: avoid; }
figure.wide { width: 100%; }
img { width: 100%; }
figcaption { font-size: 0.85rem; color: #555; }
@media (max-width: 44rem) { figure { width: 100%; padding: 0; } }
@media print { body { font-size: 9pt; margin: 0; } }
"""


@frozen
class Picture:
    """An SVG drawing with its caption."""

    svg: bytes
    caption: str
    wide: bool = False

    def _repr_html_(self) -> str:
        source = f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"
        caption, opening = _text(self.caption), '<figure class="wide">' if self.wide else "<figure>"
        image = f'<img alt="{caption}" src="{source}">'
        return f"{opening}{image}<figcaption>{caption}</figcaption></figure>"


Part = Block | Page | Picture


def document(title: str, lead: Sequence[Part], sections: dict[str, Sequence[Part]]) -> str:
    """The page, with a heading for each section that has something in it."""
    body = [
        f"<section><h2>{_text(heading)}</h2>\n{_parts(parts)}</section>"
        for heading, parts in sections.items()
        if parts
    ]
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(title)}</title><style>{_STYLE}</style></head>",
        f"<body><h1>{_text(title)}</h1>{_parts(lead)}",
        *body,
        "</body></html>\n",
    ]
    return "\n".join(lines)


def _parts(parts: Sequence[Part]) -> str:
    return "".join(part._repr_html_() for part in parts)


def _text(text: str) -> str:
    return html.escape(one_line(text))
