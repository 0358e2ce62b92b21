"""What each part of encobs asks of an observer beside its `Design`, a module a part."""

from dataclasses import dataclass
from typing import Generic

from encobs.design.base import D
from encobs.design.interfaces.checking import Checking
from encobs.design.interfaces.publishing import Publishing
from encobs.design.interfaces.running import Running
from encobs.design.interfaces.tuning import Tuning, Varying
from encobs.design.interfaces.wording import Wording


@dataclass(frozen=True)
class Kind(Generic[D]):
    """One answer to each."""

    name: str
    design: type[D]
    tuning: Tuning[D]
    varying: Varying[D]
    checking: Checking[D]
    running: Running[D]
    publishing: Publishing[D]
    wording: Wording[D]
