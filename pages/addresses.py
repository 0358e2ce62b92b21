"""Each page's address. All else of a page is in its folder under `encobs/web/pages`."""

from importlib import import_module

import dash

from encobs.web.kit import ui

_TITLES = {"overview": "encobs", "new": "Your own plant · encobs"}
_OTHERS = ("plant", "parameters", "attacks", "replay", "exposure", "sweep", "live")

for name, title in (_TITLES | {name: f"{name.title()} · encobs" for name in _OTHERS}).items():
    layout = import_module(f"encobs.web.pages.{name}.page").layout
    dash.register_page(name, "/" if name == "overview" else f"/{name}", title=title, layout=layout)

_BACK = ui.next_step("Go to the overview", "/")
_NOT_FOUND = ui.page("There is no such page", "Your scenario is untouched.", _BACK)
dash.register_page("not_found_404", title="No such page · encobs", layout=_NOT_FOUND)
