import dash

from encobs.web.pages.parameters.page import layout

dash.register_page(__name__, path="/parameters", title="Parameters · encobs", layout=layout)
