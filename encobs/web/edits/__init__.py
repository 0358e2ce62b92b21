"""What the app's controls do to a scenario, as plain functions. The pages and `/api` share them."""
