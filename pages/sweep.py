import dash

from encobs.web.pages.sweep.page import layout

dash.register_page(__name__, path="/sweep", title="Sweep · encobs", layout=layout)
