"""The planning problem: instances, plans, their figures and the checker. It knows no geography and no solver."""
