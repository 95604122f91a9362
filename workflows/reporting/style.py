"""How figures look, how they are laid out, and how they become files."""

import io
import math
import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TypedDict

import matplotlib
import numpy as np
from matplotlib import patheffects, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from PIL import Image

from workflows.reporting.formats import figure_as_latex
from workflows.reporting.results import Lineup

# Okabe and Ito's palette, then Paul Tol's. Lines differ in their dashes too, for grey print.
COLOURS = {
    "de": "#0072B2", "fa2": "#D55E00", "fa": "#009E73", "ga": "#E69F00", "tracker": "#000000",
    "fa2-ls": "#CC79A7", "jde": "#56B4E9", "sade": "#332288", "hypermutation": "#999933",
    "immigrants": "#882255", "memory": "#44AA99", "multipop": "#AA4499", "mqso": "#117733",
    "random": "#888888", "fa-yang": "#663333", "fa2-plus": "#EE3377", "fa2-swarms": "#666633",
    "learner": "#7FC800", "one-plus-one": "#EE7733", "moea": "#009988",
    "elitism-immigrants": "#CC3311", "pbil-memory": "#0077BB", "margins": "#5D3A9B",
}  # fmt: skip
# For other algorithms, which most often stand beside the paper's four and are far from those.
OWN_COLOURS = ["#7B2FBE", "#E010C0", "#4B2E14", "#14215C", "#A58CF0", "#3C3CFF", "#F78FC8"]
ALIKE = 0.25  # a distance in RGB below which two lines are hard to tell apart
DASHES = [(), (4, 1.5), (1, 1), (5, 1.2, 1, 1.2), (9, 2), (3, 1, 1, 1, 1, 1)]
MOST_COLOURED = len(DASHES)
WIDTH = 7  # inches: that of a journal's page, so that the text keeps its size
LINE = 0.17  # inches: the height of a line of text
DPI = 150


class Look(TypedDict):
    """Keywords for a line."""

    color: str
    dashes: tuple[float, ...]
    linewidth: float
    zorder: float


GREY = Look(color="0.78", dashes=(), linewidth=0.7, zorder=1.5)


def settings() -> AbstractContextManager[None]:
    """Matplotlib's settings for all our figures, within a `with`."""
    return matplotlib.rc_context(
        {
            "text.parse_math": False,  # a $ in a name is a $
            "font.size": 9,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 9,
            "axes.titley": 1.0,  # or every drawing would measure what the title must avoid
            "axes.titlepad": 4,
            "axes.formatter.useoffset": False,
            "legend.frameon": False,
            "legend.handlelength": 3,
            "lines.linewidth": 1.2,
            "pdf.fonttype": 42,
        }
    )


def best_few(lineup: Lineup, labels: list[str]) -> list[str]:
    """Those of the `labels` that a figure tells apart: all of a few, or else the best."""
    if len(labels) <= MOST_COLOURED:
        return labels
    return [label for label in lineup.best_first if label in labels][: MOST_COLOURED - 1]


def styles(lineup: Lineup, labels: list[str]) -> dict[str, Look]:
    """The looks of the `best_few`. Each follows from the algorithm's name, unless it is taken."""
    algorithms, coloured = lineup.names.algorithms, best_few(lineup, labels)
    looks: dict[str, Look] = {}

    def number_of(label: str) -> int:
        name = algorithms[label].name
        return list(COLOURS).index(name) if name in COLOURS else zlib.crc32(name.encode())

    def distance(colour: str) -> float:
        taken = [GREY["color"], *(look["color"] for look in looks.values())]
        return min(math.dist(to_rgb(colour), to_rgb(other)) for other in taken)

    for label in sorted(coloured, key=lambda a: (len(algorithms[a].changed), number_of(a))):
        number = number_of(label)
        colour = COLOURS.get(algorithms[label].name, OWN_COLOURS[number % len(OWN_COLOURS)])
        if distance(colour) < ALIKE:
            colour = max([*OWN_COLOURS, *list(COLOURS.values())[4:]], key=distance)
        choices = (DASHES[(number + step) % len(DASHES)] for step in range(len(DASHES)))
        dashes = next(one for one in choices if all(one != at["dashes"] for at in looks.values()))
        looks[label] = Look(color=colour, dashes=dashes, linewidth=1.2, zorder=2)
    return {label: looks[label] for label in coloured}


def legend_of(lineup: Lineup, labels: list[str], looks: dict[str, Look]) -> dict[str, Line2D]:
    """A line under each coloured algorithm's name, and one for all the grey ones."""
    lines = {lineup.names.shown[label]: Line2D([], [], **look) for label, look in looks.items()}
    if others := len(labels) - len(looks):
        lines[f"{others} others"] = Line2D([], [], **GREY)
    return lines


def label_plainly(axis: Axis, low: float, high: float) -> None:
    """Label a logarithmic `axis` in plain numbers, and between powers of ten if it spans few."""
    if high < 300 * low:
        digits = (1, 2, 3, 5) if high < 12 * low else (1, 3)
        axis.set_major_locator(ticker.LogLocator(subs=digits, numticks=20))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(lambda value, _: f"{value:g}")


def error_scale(axes: Axes, errors: np.ndarray, side: str = "y") -> None:
    """Make an axis logarithmic, with room for 0, unless the `errors` span a short range."""
    errors = errors[np.isfinite(errors)]
    if not errors.any() or errors.max() < 4 * errors.min():
        return
    set_scale = axes.set_yscale if side == "y" else axes.set_xscale
    if (errors > 0).all():
        set_scale("log")
    else:
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(errors.max()) - 3), linscale=0.6)
        axes.set(**{f"{side}lim": (0, 1.3 * errors.max())})
    label_plainly(axes.yaxis if side == "y" else axes.xaxis, errors.min(), errors.max())


def width_of(texts: Iterable[str]) -> float:
    """Of the longest line of these `texts`, in inches."""
    longest = max((line for text in texts for line in text.splitlines()), key=len, default="")
    return text_to_path.get_text_width_height_descent(longest, FontProperties(), False)[0] / 72


def arrange(
    figure: Figure, height: float, legend: Mapping[str, Artist], right: float = 0.2
) -> None:
    """Lay out a grid of panels, each `height` inches high, with the `legend` below them.

    This takes a small fraction of the time of Matplotlib's constrained layout.
    """
    panels, last = figure.axes, figure.axes[-1]
    grid = last.get_gridspec()
    rows, columns = grid.get_geometry() if grid else (1, 1)
    shares_x, shares_y = (
        shared.joined(panels[0], last) and len(panels) > 1
        for shared in (last.get_shared_x_axes(), last.get_shared_y_axes())
    )
    ticks = 0.12 + width_of(
        text
        for axes in panels[: 1 if shares_y else None]
        for text in axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    )
    left, beside = ticks + 1.5 * LINE, 0.3 if shares_y else ticks + 0.15
    title = 0.1 + LINE * max(len(axes.get_title("left").splitlines()) for axes in panels)
    between, bottom = title + (0.05 if shares_x else 0.25), 0.5
    if legend:
        across = max(1, min(len(legend), int(WIDTH / (width_of(legend) + 0.8))))
        figure.legend(legend.values(), legend, loc="lower center", ncols=across)
        bottom += 0.1 + 0.19 * math.ceil(len(legend) / across)
    whole = bottom + rows * height + (rows - 1) * between + title + 0.05
    width = (WIDTH - left - right - (columns - 1) * beside) / columns
    figure.set_layout_engine(None)
    figure.set_figheight(whole)
    edges = left / WIDTH, bottom / whole, 1 - right / WIDTH, 1 - (title + 0.05) / whole
    figure.subplots_adjust(*edges, wspace=beside / width, hspace=between / height)
    for axes in panels:
        axes.xaxis.set_label_coords(0.5, -0.29 / height)
        axes.yaxis.set_label_coords(-(ticks + 0.04) / width, 0.5)
    # A shared axis has its label on the first panel. It goes to the middle of them all.
    if shares_y:
        middle = 1 - (rows + (rows - 1) * between / height) / 2
        panels[0].yaxis.set_label_coords(-(ticks + 0.04) / width, middle)
    if shares_x and rows == 1:
        panels[0].xaxis.set_label_coords((WIDTH - left - right) / width / 2, -0.29 / height)


class _ShownFigure(Figure):
    """Jupyter shows this as a picture, though pyplot has never been set up."""

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


@dataclass
class Picture:
    """A figure that is not drawn yet. Its `title` and `caption` are set below it as text."""

    name: str
    title: str
    caption: str
    draw: Callable[[Figure], None]
    embeds_font: bool = True  # in the PDF, which is slow. Otherwise its letters are outlines

    def _drawn(self) -> Figure:
        self.draw(figure := _ShownFigure(figsize=(WIDTH, 4), layout="constrained"))
        return figure

    def figure(self) -> Figure:
        """For the user to show or change. pyplot does not hold on to it."""
        with settings():
            figure = self._drawn()
            figure.draw_without_rendering()  # ticks are made late, and must follow these settings
        return figure

    def render(self) -> dict[str, bytes]:
        """As PNG and PDF, without a display."""
        png, pdf = io.BytesIO(), io.BytesIO()
        with settings(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = self._drawn()
            figure.set_dpi(DPI)
            with_palette(FigureCanvasAgg(figure)).save(png, "PNG", dpi=(DPI, DPI))
            figure.set_layout_engine(None)  # the PDF has the same layout
            if not self.embeds_font:
                for text in figure.findobj(Text):
                    text.set_path_effects([patheffects.Normal()])
            figure.savefig(pdf, format="pdf", metadata={"Title": self.title, "CreationDate": None})
        return {"png": png.getvalue(), "pdf": pdf.getvalue()}

    def files(self, stem: str) -> dict[str, bytes]:
        """By their names: the picture, and the LaTeX that sets it with its caption."""
        latex = figure_as_latex(stem, f"{self.title}. {self.caption}").encode()
        return {f"{stem}.{kind}": data for kind, data in (self.render() | {"tex": latex}).items()}


def with_palette(canvas: FigureCanvasAgg) -> Image.Image:
    """Drawn in 256 colours, which makes a file a third the size, and quicker to write."""
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    image.putpalette([255 if level > 252 else level for level in image.getpalette() or []])
    return image  # with a background that is white again, and not nearly so
