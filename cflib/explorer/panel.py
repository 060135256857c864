"""The part of a view that shows text and a figure, or says what went wrong."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import ipywidgets as widgets
from matplotlib.figure import Figure

from cflib import html
from cflib.errors import CflibError
from cflib.report.answer import Answer

# Widgets do not get the notebook's styles for text and tables.
_STYLE = """<style>
.cflib-panel p { line-height: 1.45; margin: 0.3em 0 }
.cflib-panel table { border-collapse: collapse; line-height: 1.6; margin: 0.5em 0 }
.cflib-panel th, .cflib-panel td { padding: 0 0.6em; text-align: right }
.cflib-panel tbody tr:nth-child(odd) { background: var(--jp-layout-color2) }
.cflib-panel details:last-child { border-bottom: 1px solid var(--jp-border-color1); padding-bottom: 0.6em }
.cflib-panel summary { cursor: pointer; line-height: 1.6 }
.cflib-panel details > div { margin-left: 1.2em }
</style>"""
_BUTTON = {"width": "auto", "min_width": "90px"}


class Panel:
    def __init__(self, *between: widgets.Widget) -> None:
        """Further widgets stand between the text and the figure."""
        self.text = widgets.HTML()
        self.image = widgets.Image(format="png", layout={"display": "none", "align_self": "flex-start"})
        self.widget = widgets.VBox([widgets.HTML(_STYLE, layout={"display": "none"}), self.text, *between, self.image])
        self.widget.add_class("cflib-panel")

    def show(self, markup: str = "", figure: Figure | None = None) -> None:
        """The picture is drawn first, so that new text never stands above an old picture."""
        if figure is not None:
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=150)
            self.image.value = image.getvalue()
            self.image.layout.width = f"min(100%, {figure.get_figwidth() * 100:.0f}px)"
        self.image.layout.display = "none" if figure is None else None
        self.text.value = markup

    def say(self, *sentences: str) -> None:
        self.show(html.paragraphs(sentences))

    def show_answer(self, answer: Answer) -> None:
        markup = answer._repr_html_()
        try:
            self.show(markup, None if answer.distance is None else answer.plot())
        except Exception as error:  # a picture must not cost the answer
            self.show(markup + html.paragraphs([f"The picture could not be drawn: {error!r}"]))

    @contextmanager
    def working(self, doing: str) -> Iterator[None]:
        """Jupyter hides what a widget's callback raises, so errors are shown here."""
        self.say(doing)
        try:
            yield
        except CflibError as error:
            self.say(str(error))
        except KeyboardInterrupt:
            self.say("Interrupted.")
        except Exception as error:
            self.say(f"Unexpected {type(error).__name__}: {error}")
            raise


def button(text: str, action: Callable[[], None], primary: bool = False) -> widgets.Button:
    made = widgets.Button(description=text, button_style="primary" if primary else "", layout=_BUTTON)
    made.on_click(lambda _: action())
    return made


def row(*children: widgets.Widget) -> widgets.HBox:
    return widgets.HBox(children, layout={"flex_flow": "row wrap"})


def time_limit_box() -> widgets.BoundedFloatText:
    return widgets.BoundedFloatText(30, min=0.1, max=3600, description="Limit [s]", layout={"width": "170px"})
