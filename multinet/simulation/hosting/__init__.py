"""How far generation or demand can grow until a limit binds, in the exact physics."""
