import dash

from encobs.web.pages.exposure.page import layout

dash.register_page(__name__, path="/exposure", title="Exposure · encobs", layout=layout)
