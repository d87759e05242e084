"""The lab file: TOML that describes the qubits, their drives and the rack."""
