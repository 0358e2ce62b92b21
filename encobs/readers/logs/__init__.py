"""From a file to a `Table` of cells, and from its columns to a `Log` on the time grid."""
