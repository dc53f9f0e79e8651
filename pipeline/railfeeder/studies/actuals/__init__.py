"""`study actuals`: what the service's record says happened, beside what was promised and planned."""
