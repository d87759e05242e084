"""The `geodcg` command."""
