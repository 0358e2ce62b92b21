"""What each part of encobs asks of an observer beside its `Design`, a module a part."""
