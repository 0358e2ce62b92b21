"""From a user's model or log to a scenario in which something happens."""
