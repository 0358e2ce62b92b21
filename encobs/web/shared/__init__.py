"""The editor, jobs, the store and components. Pages use them through `web.kit`."""
