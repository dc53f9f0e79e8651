"""What each rule of the workflow runs: read its files, call the library, write its files."""
