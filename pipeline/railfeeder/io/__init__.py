"""The one way to read and to write users' files, and the files that stages hand on."""
