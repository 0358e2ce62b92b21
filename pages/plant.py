import dash

from encobs.web.pages.plant.page import layout

dash.register_page(__name__, path="/plant", title="Plant · encobs", layout=layout)
