"""Opens a lab for Python users. Only this and the command line join the core to the rest."""
