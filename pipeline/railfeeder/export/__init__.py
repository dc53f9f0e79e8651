"""An outcome in; the files that people open out."""
