"""DC problems, behind one small protocol."""
