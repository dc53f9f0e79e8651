"""The pages of riders, the desk, dispatchers and drivers. They are rendered here, and need no internet."""
