"""National Instruments' TDMS files: a table a group, and one for all waveforms."""

import io
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .frames import table_node
from .mat import Node


def read(data: bytes, max_cells: int, _: int) -> dict[str, Node]:
    from nptdms import TdmsFile

    with TdmsFile.open(io.BytesIO(data)) as file:
        channels = [c for group in file.groups() for c in group.channels() if len(c)]
        if (rows := max(map(len, channels), default=0)) * len(channels) > max_cells:
            return {"table": ("oversized", (rows, len(channels)))}
        untimed = {c.group_name for c in channels if "wf_increment" not in c.properties}
        repeats = Counter(c.name for c in channels if c.group_name not in untimed)
        tables: dict[str, list[pd.Series]] = {}
        for channel in channels:
            is_timed = channel.group_name not in untimed
            group = f"{channel.group_name} " * (is_timed and repeats[channel.name] > 1)
            unit = channel.properties.get("unit_string")
            name = group + channel.name + (f" ({unit})" if unit else "")
            column = pd.Series(channel[:], _times(channel) if is_timed else None, name=name)
            tables.setdefault("waveforms" if is_timed else channel.group_name, []).append(column)
    joined = {name: pd.concat(columns, axis=1, sort=True) for name, columns in tables.items()}
    return {name: table_node(frame, max_cells) for name, frame in joined.items()}


def _times(channel: Any) -> pd.Index:
    """LabVIEW's zero, in 1904, stands for no start. It keeps time in UTC."""
    properties = channel.properties
    steps = np.arange(len(channel)) * properties["wf_increment"]
    since = pd.to_timedelta(np.round(1e9 * (steps + properties.get("wf_start_offset", 0))), "ns")
    start = pd.Timestamp(properties.get("wf_start_time", 0), tz="UTC")
    return start + since if start.year > 1970 else since
