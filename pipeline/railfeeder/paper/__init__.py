"""Sun et al. (2018): its rules, its MIP and other baselines, and its experiments. See docs/paper.md."""
