import dash

from encobs.web.pages.live.page import layout

dash.register_page(__name__, path="/live", title="Live · encobs", layout=layout)
