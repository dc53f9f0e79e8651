"""What the files of all studies share: their charts, their maps and their findings in sentences."""
