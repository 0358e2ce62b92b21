"""A pandas DataFrame as a table in text, so that every log is judged by the same rules."""

from typing import Any


def csv_of_frame(frame: Any) -> str:
    """Its index is a column, unless it has no name and merely numbers the rows."""
    if any(frame.index.names) or frame.index.dtype.kind in "fmM":
        names = [name or "time" for name in frame.index.names]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    headings = [_heading(name) for name in frame.columns]
    frame = frame.set_axis(range(len(headings)), axis=1)
    for j, kind in enumerate(dtype.kind for dtype in frame.dtypes):
        if kind == "m":
            frame[j], headings[j] = frame[j].dt.total_seconds(), f"{headings[j]} (s)"
    return frame.to_csv(index=False, header=headings, na_rep="")


def _heading(name: object) -> str:
    """A number would be taken for data."""
    text = " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
    return text if text.strip("0123456789.+- ") else f"column {text}"


def table_node(frame: Any, max_cells: int) -> tuple[str, object]:
    return ("oversized", frame.shape) if frame.size > max_cells else ("table", csv_of_frame(frame))
