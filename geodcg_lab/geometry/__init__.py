"""The geometric formalism for any Hamiltonian, with ħ = 1. `geodcg_lab.theory` exports it."""
