"""The gates of many pairs, designed side by side."""
