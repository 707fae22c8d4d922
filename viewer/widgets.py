"""The small parts that all panes share. Any words given to them are escaped here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from bokeh import models

from .pictures import Bar
from .tracing import Stroke

_ERROR = (
    "color: #8f1410; background: #fdecea; border-left: 3px solid #c5221f; padding: 2px 6px; overflow-wrap: anywhere"
)
DASHES = {"solid": [], "dashed": [9, 5], "dotted": [2, 6], "dashdot": [9, 4, 2, 4]}  # pixels on and off
MARGIN = (2, 4)


def html(name: str, **options: Any) -> Any:
    """Return a box for HTML that we have built, as wide as its place."""
    look = {"sizing_mode": "stretch_width", "margin": MARGIN, "stylesheets": [".bk-clearfix { width: 100% }"]}
    return models.Div(name=name, disable_math=True, **look | options)


def line(name: str, **options: Any) -> Any:
    """Return a box for plain text."""
    return html(name, render_as_text=True, **options)


def wrapping_row(*children: Any, align: str = "flex-end") -> Any:
    styles = {"flex-wrap": "wrap", "align-items": align}
    return models.Row(children=list(children), sizing_mode="stretch_width", styles=styles)


def stack(*children: Any, **options: Any) -> Any:
    return models.Column(children=list(children), sizing_mode="stretch_width", **options)


class Notice:
    """Errors and notes, beside what they are about. It takes no room while there are none."""

    def __init__(self, name: str) -> None:
        self.layout = html(name, visible=False)

    def show(self, errors: Iterable[str] = (), notes: Iterable[str] = ()) -> None:
        parts = [f'<div role="alert" style="{_ERROR}">{escape(words)}</div>' for words in errors if words]
        parts += [f'<div style="color: #555">{escape(words)}</div>' for words in notes if words]
        self.layout.update(text="".join(parts), visible=bool(parts))


def progress_bar(fraction: float | None, words: str) -> str:
    """With no `fraction`, the bar only shows that work is going on."""
    value = "" if fraction is None else f' value="{fraction:.3f}"'
    return f'<progress{value} style="width: 90px; vertical-align: middle"></progress> {escape(words)}'


def legend(colours: Mapping[str, str], strokes: Mapping[str, Stroke] = {}, notes: Iterable[str] = ()) -> str:
    frame = '<svg width="{}" height="12" style="vertical-align: -2px; margin-right: 4px">{}</svg>'
    patch = '<rect width="100%" height="100%" fill="{}" stroke="#555"/>'
    dashes = '<path d="M0 6 H28" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>'
    entries = [(name, frame.format(18, patch.format(colour))) for name, colour in colours.items()]
    for name, stroke in strokes.items():
        layers = ((outline(stroke.colour), 3.5), (stroke.colour, 1.8))
        entries.append(
            (
                name,
                frame.format(
                    28, "".join(dashes.format(*layer, " ".join(map(str, DASHES[stroke.dash]))) for layer in layers)
                ),
            )
        )
    item = '<span style="display: inline-block; margin-right: 12px">{}{}</span>'
    return "".join(item.format(sign, escape(name)) for name, sign in [*entries, *((note, "") for note in notes)])


def outline(colour: str) -> str:
    """Return black or white, to keep a line of this colour legible on any map."""
    return "black" if sum(bytes.fromhex(colour[1:])) > 400 else "white"


def colour_bar(bar: Bar) -> str:
    """An end is pointed if values lie beyond it."""
    parts = [f'<div class="scale" style="background: linear-gradient(to top, {", ".join(bar.colours)})"></div>']
    for end in sorted(bar.beyond):
        colour = bar.colours[0 if end == "min" else -1]
        parts.append(f'<div class="{end}" style="background: {colour}" title="values lie beyond this end"></div>')
    parts += [
        f'<div class="tick" style="bottom: {height:.2%}">{escape(words)}</div>' for height, words in bar.ticks.items()
    ]
    width = max(map(len, bar.ticks.values()))
    ticks = f'<div class="ticks" style="width: calc(22px + {width}ch)">{"".join(parts)}</div>'
    return f'{ticks}<div class="label">{escape(bar.label)}</div>'


COLOUR_BAR_STYLE = """
.bk-clearfix { display: flex !important; height: 100%; box-sizing: border-box; padding: 12px 0 46px; font-size: 11px }
.ticks { position: relative }
.scale, .min, .max { position: absolute; left: 0; width: 15px }
.scale { height: 100% }
.max { bottom: 100%; height: 11px; clip-path: polygon(0 100%, 50% 0, 100% 100%) }
.min { top: 100%; height: 11px; clip-path: polygon(0 0, 50% 100%, 100% 0) }
.min, .max, .scale { filter: drop-shadow(0 0 0.5px black) }
.tick { position: absolute; left: 15px; line-height: 0; white-space: nowrap }
.tick::before { content: ""; display: inline-block; width: 4px; margin-right: 2px; border-top: 1px solid;
                vertical-align: middle }
.label { writing-mode: vertical-rl; transform: rotate(180deg); text-align: center; font-size: 13px; overflow: hidden }
"""
