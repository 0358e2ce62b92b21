"""`python app.py` serves the app, with the flags of `encobs serve`. `app:server` is for WSGI."""

import sys

if __name__ == "__main__":
    from encobs.cli import main

    sys.exit(main(["serve", *sys.argv[1:]]))
else:
    from encobs.web.server import create_app
    from encobs.web.settings import ServerSettings

    server = create_app(ServerSettings.resolve({})).server
