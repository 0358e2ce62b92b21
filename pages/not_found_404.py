"""Any other path."""

import dash

from encobs.web.kit import ui

dash.register_page(__name__, title="No such page · encobs")

layout = ui.page(
    "There is no such page", "Your scenario is untouched.", ui.next_step("Go to the overview", "/")
)
