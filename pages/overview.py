import dash

from encobs.web.pages.overview.page import layout

dash.register_page(__name__, path="/", title="encobs", layout=layout)
