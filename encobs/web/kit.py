"""All that a page may use of `shared`."""

from encobs.web.shared import components as ui
from encobs.web.shared import session
from encobs.web.shared.binding import (
    finished,
    of_job,
    of_scenario,
    of_scenario_or_blank,
    outcome,
    problem,
    run_of,
    uploaded,
)
from encobs.web.shared.downloads import Export, file_stem
from encobs.web.shared.editing import library
from encobs.web.shared.editing.editor import Desk, edit, enter
from encobs.web.shared.editing.fields import Typed, message_for, step_number, to_text
from encobs.web.shared.editing.opening import leak_notes, opened
from encobs.web.shared.editing.reply import Reply
from encobs.web.shared.follower import Job
from encobs.web.shared.offload import Halted
from encobs.web.shared.services import services
