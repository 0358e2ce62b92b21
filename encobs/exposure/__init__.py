"""What the network side can work out from the residues that it is shown."""
