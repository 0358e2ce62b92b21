import dash

from encobs.web.pages.attacks.page import layout

dash.register_page(__name__, path="/attacks", title="Attacks · encobs", layout=layout)
