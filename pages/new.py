import dash

from encobs.web.pages.new.page import layout

dash.register_page(__name__, path="/new", title="Your own plant · encobs", layout=layout)
