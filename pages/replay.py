import dash

from encobs.web.pages.replay.page import layout

dash.register_page(__name__, path="/replay", title="Replay · encobs", layout=layout)
