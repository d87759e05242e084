"""What a pulse does to the qubits."""
