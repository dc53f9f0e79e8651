"""Price runs under given duals: find those of negative reduced cost, bound the least, or list all below a limit."""
