"""The experiments of the paper's Section 5, for any instance."""
