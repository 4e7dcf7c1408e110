"""The figures of a report, for Python and as images."""

from __future__ import annotations

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rbdo.report.contents import document_of
from rbdo.report.document import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rbdo.results import Result

_DOTS_PER_INCH = 144
_PAGE_PIXELS_PER_INCH = 88


@dataclass(frozen=True)
class Image:
    stem: str
    caption: str
    png: bytes
    width: int
    """On the page, so that the lettering of all figures has one size."""
    section: str


def figures_of(result: Result) -> dict[str, Figure]:
    """The matplotlib figures of a result's report, by the stems of their files.

    Args:
        result: What a job returned.
    """
    taken: set[str] = set()
    figures: dict[str, Figure] = {}
    for section in document_of(result).sections:
        try:
            figures.update(_drawn(section, taken))
        except Exception as error:
            warnings.warn(_failure(section.title, error), stacklevel=2)
    return figures


def images_of(section: Section, taken: set[str], stamp: str) -> tuple[list[Image], list[str]]:
    """A section's figures, and why any is missing. No figure is worth losing the report for."""
    try:
        figures = dict(_drawn(section, taken))
    except Exception as error:
        return [], [_failure(section.title, error)]
    images, failures = [], []
    for stem, figure in figures.items():
        try:
            images.append(_rendered(stem, figure, section.title, stamp))
        except Exception as error:
            failures.append(_failure(stem, error))
    return images, failures


def stored_images(folder: Path, stamp: str) -> Iterator[Image]:
    """The figures that were saved with one result, in the order in which they were written."""
    from PIL import Image as images

    found = []
    for path in folder.glob("*.png"):
        with contextlib.suppress(OSError), images.open(path) as picture:
            notes = picture.info
            if (notes.get("Software"), notes.get("Source", "")) == (signature(path.stem), stamp):
                caption = notes.get("Description") or _caption(path.stem)
                width = _page_width(picture.width)
                image = Image(path.stem, caption, path.read_bytes(), width, notes.get("Title", ""))
                found.append((path.stat().st_mtime_ns, image))
    return (image for _, image in sorted(found, key=lambda pair: (pair[0], pair[1].stem)))


def signature(stem: str) -> str:
    """Written into each image, to tell it from a user's file of that name."""
    return f"rbdo figure {stem}.png"


def _failure(what: str, error: Exception) -> str:
    return f"A figure ({what}) could not be drawn: {type(error).__name__}: {error}"


def _drawn(section: Section, taken: set[str]) -> Iterator[tuple[str, Figure]]:
    for name, figure in (section.draw() if section.draw else {}).items():
        stem = base = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:80] or "figure"
        copies = 1
        while stem.lower() in taken:
            copies += 1
            stem = f"{base}-{copies}"
        taken.add(stem.lower())
        _keep_text_literal(figure)
        yield stem, figure


def _keep_text_literal(artist: Any) -> None:
    """matplotlib would read what stands between two $ in a name as mathematics."""
    from matplotlib.axis import Axis
    from matplotlib.text import Text
    from matplotlib.ticker import LogFormatter, ScalarFormatter

    # The second is matplotlib's own, on a logarithmic axis.
    if (
        isinstance(artist, Text)
        and "$" in (text := artist.get_text())
        and r"\mathdefault" not in text
    ):
        artist.set_parse_math(False)
    # Listing an axis's children builds all its ticks, which is slow and needless for numbers.
    is_numeric = isinstance(artist, Axis) and isinstance(
        artist.get_major_formatter(), ScalarFormatter | LogFormatter
    )
    for child in [artist.label] if is_numeric else artist.get_children():
        _keep_text_literal(child)


def _page_width(dots: int) -> int:
    return round(dots / _DOTS_PER_INCH * _PAGE_PIXELS_PER_INCH)


def _caption(stem: str) -> str:
    return re.sub("[-_]", " ", stem).capitalize()


def _rendered(stem: str, figure: Figure, section: str, stamp: str) -> Image:
    caption = str(figure.get_label() or "") or _caption(stem)
    notes = {"Software": signature(stem), "Source": stamp, "Title": section, "Description": caption}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        png = _as_png(figure, notes)
    width = _page_width(int(figure.get_figwidth() * _DOTS_PER_INCH))
    return Image(stem, caption, png, width, section)


def _as_png(figure: Figure, notes: dict[str, str]) -> bytes:
    """Drawn once, where `savefig` would draw it twice."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image as images
    from PIL.PngImagePlugin import PngInfo

    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            if not axis.get_label_text():
                # To place even an empty label, each pass of the layout measures every tick again.
                axis.set_label_coords(0.5, 0.5)
    own_canvas, canvas = figure.canvas, FigureCanvasAgg(figure)
    figure.set_dpi(_DOTS_PER_INCH)
    canvas.draw()
    figure.set_canvas(own_canvas)  # or the figure would keep the pixels
    picture = images.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    stream, info = io.BytesIO(), PngInfo()
    for key, note in notes.items():
        info.add_text(key, note)
    picture.save(stream, "png", pnginfo=info, dpi=(_DOTS_PER_INCH,) * 2, compress_level=3)
    return stream.getvalue()
