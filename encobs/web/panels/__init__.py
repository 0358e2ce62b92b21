"""Parts that more than one page shows, each with its layout and its callbacks."""
