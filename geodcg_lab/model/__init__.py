"""What a design depends on: the qubits, the drive and its line, the AWG, and the target."""
