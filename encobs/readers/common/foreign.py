"""Formats that are known but not read, and how to export each."""

from encobs.common.errors import InputError

_ADVICE = {
    b"\xd0\xcf\x11\xe0": "an old .xls file or has a password. Save it as a plain .xlsx",
    b"ARROW1": "an Arrow file. Export it as CSV, with read_feather and to_csv in pandas",
    b"SQLite format 3": "an SQLite database. Export its table as CSV",
    b"#ROSBAG": "a ROS bag. Export a topic with rostopic echo -b PATH -p TOPIC",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
}


def refuse_foreign(data: bytes) -> None:
    for signature, advice in _ADVICE.items():
        # A table's first heading may be ARROW1.
        if data.startswith(signature) and (b"\0" in data[:4096] or not signature.isascii()):
            raise InputError(f"This is {advice}.")
