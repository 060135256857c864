"""skips.html: one page that loads nothing and runs nothing."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable
from html import escape

import pandas as pd

from cflib.markets.power.case import PowerCase, PowerResult
from cflib.markets.power.parser import as_question
from cflib.markets.uc.case.clock import Clock
from cflib.markets.uc.case.fleet import Fleet
from cflib.skipping.picture import picture
from cflib.skipping.table import SEPARATOR, VERSION, by_cause, headline
from cflib.wording import listing, number

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2733; max-width: 1200px; margin: 2em auto; padding: 0 1em }
h1 { margin-bottom: 0 } h2 { margin-top: 1.6em } img { max-width: 100% }
.rate { font-size: 2.6em; font-weight: 600; color: #a86a00; margin: .1em 0 }
table { border-collapse: collapse } .wide { overflow-x: auto } .wide table { width: 100% }
th, td { text-align: left; vertical-align: top; padding: .4em .7em; overflow-wrap: break-word; max-width: 22em }
th { border-bottom: 2px solid #1d2733; vertical-align: bottom } tbody { border-bottom: 1px solid #d5dbe1 }
.n { text-align: right; font-variant-numeric: tabular-nums } td.n { white-space: nowrap }
td[colspan] { max-width: none; padding-top: 0 } details p { margin: .3em 0 } summary { cursor: pointer }
small, summary, dd { color: #55626f } small { display: block; font-weight: 400 } dt { font-weight: 600 }
.bar { background: #de8f05; height: 1em; margin-top: .2em }
"""
_TERMS = {
    "Skipped": "The output that a unit would make on top of its own, if each period's total were taken from the "
    "cheapest bids first, whatever the network, reserves, ramps and start-ups. Each MWh counts for one unit.",
    "Question": "What the rest of the row answers. It asks for the output in merit or, where the unit is off, that it "
    "be on. If no feasible solution allows that, it asks for the part that one does.",
    "Extra cost": "What the whole market would cost more if the question were granted with no input changed. The rows "
    "are separate what-ifs, so their costs do not add up.",
    "Cause": "Limits without which the market would grant the question, and none of which can be left in. "
    "Cheaper rivals: no limit is to blame, and costs beyond the bid, such as no-load costs, make others cheaper.",
    "Nearest demand, nearest bid": "The smallest change of demand, or of the unit's own bid alone, under which the "
    "market grants the question by itself. Each has passed a fresh solve. Minimal: proved the smallest. Found: it "
    "works, and a smaller one may exist. Impossible: no change does it. Unknown: none was found.",
}


def page(table: pd.DataFrame, result: PowerResult) -> str:
    title = escape(f"Skip report: {table.attrs['case']}")
    body = [f"<h1>{title}</h1>", f'<p class="rate">{table.attrs["skip_rate"] * 100:.3g} % skipped</p>']
    body += [_paragraphs(headline(table, with_causes=False))]
    if not table.empty:
        image = base64.b64encode(picture(result)).decode()
        body += ["<h2>Volume by cause</h2>", _causes(table), "<h2>Who is skipped, and who runs instead</h2>"]
        body += [f'<img alt="Skipped and out-of-merit volume by unit" src="data:image/svg+xml;base64,{image}">']
        body += ["<h2>Each skip</h2>", _skips(table, result.case)]
    terms = "".join(f"<dt>{term}</dt><dd>{text}</dd>" for term, text in _TERMS.items())
    body += [f"<h2>Terms</h2><dl>{terms}</dl>", _paragraphs(f"Note: {note}" for note in table.attrs["notes"])]
    head = f'<meta charset="utf-8"><meta name="format" content="cflib-skips-{VERSION}"><title>{title}</title>'
    head += f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
    return "\n".join(["<!DOCTYPE html>", f'<html lang="en"><head>{head}</head><body>', *body, "</body></html>\n"])


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)


def _cell(text: str, small: str = "", numeric: bool = False, tag: str = "td") -> str:
    opening = f'<{tag} class="n">' if numeric else f"<{tag}>"
    below = f"<small>{escape(small)}</small>" if small else ""
    return f"{opening}{escape(text)}{below}</{tag}>"


def _size(value: float) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "infeasible"
    return number(value) if abs(value) < 1 else f"{value:,.2f}"


def _first_two(cell: str) -> str:
    return listing(cell.split(SEPARATOR), 2)


def _causes(table: pd.DataFrame) -> str:
    volumes = by_cause(table)
    rows = [
        f"<tbody><tr>{_cell(str(kind))}{_cell(_size(mwh), numeric=True)}"
        f'<td class="n">{mwh / volumes.sum():.1%}</td>'
        f'<td><div class="bar" style="width: {20 * mwh / volumes.max():.2f}em"></div></td></tr></tbody>'
        for kind, mwh in volumes.items()
    ]
    head = '<th>Cause</th><th class="n">MWh</th><th class="n">Share</th><th></th>'
    return f"<table><thead><tr>{head}</tr></thead>{''.join(rows)}</table>"


def _skips(table: pd.DataFrame, case: PowerCase) -> str:
    clock = case.clock if isinstance(case, Fleet) else None
    titles = [
        ("Unit", "", False),
        ("Skipped", "MWh", True),
        ("Question", "", False),
        ("Extra cost", "$" if clock else "$/h", True),
        ("Cause", "", False),
        ("Nearest demand", "MW of change in all", False),
        ("Nearest own bid", "$/MWh", True),
        ("Status", "", False),
    ]
    head = "".join(_cell(*title, tag="th") for title in titles)
    bodies = [_skip(row, clock) for _, row in table.iterrows()]
    return "\n".join([f'<div class="wide"><table><thead><tr>{head}</tr></thead>', *bodies, "</table></div>"])


def _skip(row: pd.Series, clock: Clock | None) -> str:
    """A line of figures, and below it the same in words."""
    span = clock.name(range(row.first_hour, row.last_hour + 1)) if clock else ""
    first, *further = as_question(row.question)
    granted = f"for {_size(row.granted_mwh)} MWh" if row.granted_mwh > 0 else ""
    demand = row.demand_status
    texts = [f"Question: {row.question}", row.why]
    if row.demand_changes:
        demand += f": {_first_two(row.demand_changes)}"
        texts.append(f"Change of demand in MW: {row.demand_changes}")
    texts.append(row.note)
    cells = [
        _cell(row.unit, span),
        _cell(_size(row.skipped_mwh), numeric=True),
        _cell(str(first), f"and {len(further)} more" if further else ""),
        _cell(_size(row.extra_cost), granted, numeric=True),
        _cell(row.cause_kind, _first_two(row.cause)),
        _cell(_size(row.demand_change_mw), demand),
        _cell(_size(row.nearest_bid), f"{row.bid_status}; now {_size(row.bid)}", numeric=True),
        _cell(row.status),
    ]
    words = f'<td></td><td colspan="7"><details><summary>In words</summary>{_paragraphs(texts)}</details></td>'
    return f"<tbody><tr>{''.join(cells)}</tr><tr>{words}</tr></tbody>"
