"""Read and write users' files, and the files that one stage passes to the next."""
