"""Fills an HTML template. Every value is escaped, and nothing refers to the network."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from geodcg_lab import __version__
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import write_text
from geodcg_lab.tables import Rows


class Section(NamedTuple):
    title: str
    note: str
    figure: Figure


def write_sections(
    path: Path, title: str, lead: str, rows: Rows, sections: Sequence[Section]
) -> Path:
    """A page of one table, then figures."""
    return write_page(path, "sections.html", title=title, lead=lead, rows=rows, sections=sections)


def write_page(path: Path, template: str, **values: Any) -> Path:
    if path.is_file() and path.stat().st_size and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} exists and is no report; give a name that ends in .html.")
    environment = Environment(
        loader=PackageLoader("geodcg_lab.report", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["data_uri"] = _data_uri
    return write_text(
        path, environment.get_template(template).render(version=__version__, **values)
    )


def _data_uri(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
