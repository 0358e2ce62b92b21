"""What models and logs share: text, numbers, tables of cells, and files of named variables."""
