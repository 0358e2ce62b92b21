from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: int


def read_table(name: str, data: bytes) -> Table:
    raise NotImplementedError
