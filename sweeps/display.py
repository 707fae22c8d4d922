"""Formats results as HTML for notebooks. All text is escaped, since it may come from a user's files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else escape(str(value))


def page(*parts: str) -> str:
    """Join the parts in one element, whose CSS classes stop Jupyter from reading dollar signs as TeX."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def preformatted(lines: Sequence[str]) -> str:
    return "<pre>{}</pre>".format(escape("\n".join(lines))) if lines else ""


def verdict(text: str, is_good: bool) -> str:
    return f'<p style="font-weight: bold; color: {"#00805e" if is_good else "#d55e00"}">{escape(text)}</p>'


def facts(values: Mapping[str, Any]) -> str:
    rows = (
        f'<tr><th>{escape(name)}</th><td style="text-align: left">{_shown(x)}</td></tr>' for name, x in values.items()
    )
    return f"<table>{''.join(rows)}</table>"


def table(rows: Sequence[Mapping[str, Any]], caption: str = "", most: int = 100) -> str:
    if not rows:
        return ""
    head = "".join(f"<th>{escape(name)}</th>" for name in rows[0])
    body = "".join(f"<tr>{''.join(f'<td>{_shown(value)}</td>' for value in row.values())}</tr>" for row in rows[:most])
    more = paragraph(f"and {len(rows) - most:,} more") if len(rows) > most else ""
    return (
        f"<table><caption>{escape(caption)}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"
    )
