"""From a folder and the command's options to a party that is ready to run."""

from dataclasses import fields

from encobs import readers
from encobs.common.errors import InputError
from encobs.deployment.folders import Folder
from encobs.deployment.gateway import GatewayPlant
from encobs.deployment.keyholder import KeyHolderParty
from encobs.deployment.link import Address
from encobs.deployment.network import NetworkParty
from encobs.deployment.paced import PacedPlant
from encobs.deployment.party import Options, Party
from encobs.design.base import Design
from encobs.observers import design_of
from encobs.onboarding import logs
from encobs.scenario.files import read_file
from encobs.scenario.model import Scenario

_OWNERS = {
    "source": ("plant",),
    "speed": ("plant",),
    "hold": ("plant",),
    "events": ("network", "keyholder"),
    "control": ("plant",),
    "alarms": ("network", "keyholder"),
    "estimates": ("keyholder",),
}


def _require_apart(address: Address | None, options: Options, flag: str, what: str) -> None:
    if address and address.is_same_broker(options.broker):
        raise InputError(
            f"{what} in the clear must not go through the network side's broker; use another", flag
        )


def party_of(folder: Folder, options: Options) -> Party:
    for field in fields(options):
        is_given = getattr(options, field.name) != field.default
        if is_given and folder.role not in _OWNERS.get(field.name, (folder.role,)):
            raise InputError(
                (
                    f"this is the {folder.role} folder, and that is for "
                    f"{' and '.join(_OWNERS[field.name])}"
                ),
                f"--{field.name}",
            )
    _require_apart(options.estimates, options, "--estimates", "estimates")
    _require_apart(options.control, options, "--control", "readings")
    if folder.role != "plant":
        return {"network": NetworkParty, "keyholder": KeyHolderParty}[folder.role](folder, options)
    scenario, source = folder.scenario(), options.source or ""
    if "://" not in source:
        if options.hold:
            raise InputError("is for readings from a gateway; give its --source", "--hold")
        return PacedPlant(folder, options, _design(scenario, _read(scenario, source)))
    address = Address.parse(source, "--source", needs_topic=True)
    _require_apart(address, options, "--source", "readings")
    if options.control:
        raise InputError("only a simulated plant or a log can be attacked from here", "--control")
    return GatewayPlant(
        folder, options, design_of(scenario.model_copy(update={"attacks": ()})), address
    )


def _read(scenario: Scenario, source: str) -> Scenario:
    """The scenario as it is, or with a log file in place of its own readings."""
    if source in ("", "simulated"):
        return scenario.edit({"recording": None}) if source else scenario
    table = readers.read_table(source, read_file(source))
    columns = logs.choose_columns(scenario, table, None, None, None)
    point = scenario.recording.operating_point if scenario.recording else None
    return logs.attach_log(
        scenario.model_copy(update={"attacks": ()}), source, table, columns, point
    )


def _design(deployed: Scenario, read: Scenario) -> Design:
    """Readings are clipped as the deployed design says. A signed wire leaves no way in for
    attacks."""
    ranges = design_of(deployed).sensor_range
    attacks = tuple(attack for attack in read.attacks if attack.via == "sensor")
    if read is not deployed and ranges.max() < float("inf"):
        read = read.edit({"plant.sensor_range": ranges})
    return design_of(read.model_copy(update={"attacks": attacks}))
