"""A LabOne data server, and the Zurich devices on it."""
