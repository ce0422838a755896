"""Draw a figure in simbench's style, and turn it into PNG and SVG."""

import io
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from simbench.process_state import without_library_warnings
from simbench.reporting.fonts import MAIN_FONT, fallback_fonts
from simbench.reporting.style import STYLE

# matplotlib's settings belong to the whole process, so only one thread may change them at a time.
_drawing = threading.RLock()


def _renew_lock() -> None:
    global _drawing
    _drawing = threading.RLock()


if hasattr(os, "register_at_fork"):  # the thread that holds it is not in a forked child
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def styled(fonts: Sequence[str] = ()) -> Iterator[None]:
    # "default" shuts out the user's own settings, and the context gives them back.
    settings = ["default", STYLE | {"font.family": [MAIN_FONT, *fonts]}]
    with _drawing, style.context(settings), without_library_warnings:
        yield


def fonts_for(figure: Figure) -> tuple[tuple[str, ...], frozenset[str]]:
    """The further fonts that its text needs, and the characters that no font has."""
    with styled():
        text = "".join(each.get_text() for each in figure.findobj(Text))
        return fallback_fonts(
            frozenset(char for char in text if not char.isascii() and char.isprintable())
        )


def drawn(draw: Callable[[], Figure]) -> tuple[Figure, frozenset[str]]:
    """The figure, and those of its characters that no installed font has.

    If its text needs other fonts, it is drawn again with them, as they change the widths.
    """
    with styled():
        figure = draw()
        fonts, lacking = fonts_for(figure)
    if fonts:
        with styled(fonts):
            figure = draw()
    return figure, lacking


def rendered(figure: Figure) -> tuple[bytes, bytes]:
    """As PNG and as SVG."""
    png, svg = io.BytesIO(), io.BytesIO()
    with styled():
        canvas = FigureCanvasAgg(figure)
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)  # else each file would draw the figure twice
        canvas.print_png(png, pil_kwargs={"compress_level": 1})
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return png.getvalue(), svg.getvalue()
