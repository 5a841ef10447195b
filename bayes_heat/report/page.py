"""The parts of a report, and their rendering as one self-contained page."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    caption: str
    source: str


@dataclass(frozen=True)
class Grid:
    """A table; with no header, the first cell of each row is its label."""

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    caption: str = ""
    folded: bool = False


@dataclass
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    points: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    tables: list[Grid] = field(default_factory=list)
    code: list[tuple[str, str]] = field(default_factory=list)

    def reworded(self, words: Callable[[str], str]) -> "Section":
        def each(texts: Sequence[str]) -> list[str]:
            return [words(text) for text in texts]

        pictures = [Picture(words(item.caption), item.source) for item in self.pictures]
        tables = [Grid([each(row) for row in t.rows], each(t.header), words(t.caption), t.folded) for t in self.tables]
        return Section(
            words(self.title),
            each(self.paragraphs),
            each(self.points),
            each(self.warnings),
            pictures,
            tables,
            self.code,
        )


def picture(caption: str, draw: Callable[[Any], object], *, layout: Literal["constrained"] | None = None) -> Picture:
    """Draw on fresh axes, small enough to be read on a phone."""
    with mpl.rc_context({"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "bayes-heat"}):
        figure = Figure(figsize=(4.8, 3.5), layout=layout)
        ax = figure.subplots()
        draw(ax)
        if layout is None:  # fixed margins halve the drawing time
            legend = ax.get_legend()
            above = legend is not None and legend.get_bbox_to_anchor().height == 0
            rows = -(-len(legend.get_texts()) // 3) if legend and above else 0
            low, high = sorted(ax.get_ylim())
            ticks = ax.yaxis.get_major_formatter().format_ticks([y for y in ax.get_yticks() if low <= y <= high])
            figure.subplots_adjust(
                left=0.075 + 0.0165 * max([4, *map(len, ticks)]), right=0.97, bottom=0.13, top=0.96 - 0.045 * rows
            )
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", dpi=150, metadata={"Date": None})
    return Picture(caption, "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode())


def render(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_heat.report", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template("page.html").render(title=title, subtitle=subtitle, sections=sections)
