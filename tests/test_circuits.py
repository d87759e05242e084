"""Circuits, the Clifford group and OpenQASM, against plain matrices."""

from collections import Counter
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm, sqrtm
from scipy.stats import unitary_group

from geodcg_lab import InputError
from geodcg_lab.circuits import cliffords
from geodcg_lab.circuits.circuit import circuit_unitary, parse_circuit, rotation_steps
from geodcg_lab.circuits.gate_set import as_circuit
from tests.oracle import I2, X, Y, Z, infidelity, kron

H = (X + Z) / np.sqrt(2)
CNOT = np.eye(4)[[0, 1, 3, 2]]
PULSES = {
    "sx": kron(I2, sqrtm(X + 0j)),
    "x": kron(I2, X),
    "sx1": kron(sqrtm(X + 0j), I2),
    "x1": kron(X, I2),
    "cnot": CNOT,
    "cz": np.diag([1, 1, 1, -1]),
    "idle": np.eye(4),
}
HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'


def turn(axis, angle):
    return expm(-0.5j * angle * axis)


def from_qasm(text, encoding="utf-8"):
    Path("c.qasm").write_bytes(text.encode(encoding))
    return as_circuit("c.qasm")


def assert_does(circuit, *matrices):
    wanted = reduce(lambda total, matrix: matrix @ total, matrices)
    assert infidelity(wanted, circuit_unitary(circuit, PULSES)) < 1e-12


@given(st.integers(0, 10**6))
def test_any_rotation_takes_two_pulses(seed):
    matrix = unitary_group.rvs(2, random_state=seed)
    assert_does(rotation_steps(matrix), kron(I2, matrix))
    assert_does(rotation_steps(matrix, "1"), kron(matrix, I2))
    assert sum(step.name == "sx" for step in rotation_steps(matrix)) == 2


@pytest.mark.parametrize(
    ("word", "matrix", "pulses"),
    [("h1", kron(H, I2), 1), ("Y", kron(I2, Y), 1), ("rz1(pi/3)", kron(turn(Z, np.pi / 3), I2), 0)],
)
def test_named_gates_take_the_fewest_pulses(word, matrix, pulses):
    circuit = parse_circuit([word])
    assert_does(circuit, matrix)
    assert sum(step.name in PULSES for step in circuit) == pulses


def test_a_string_reads_like_a_list():
    assert parse_circuit("h1, cx; wait(1 us) rz( pi / 2 )") == parse_circuit(
        ["h1", "cnot", "wait(1us)", "rz(pi/2)"]
    )


def test_an_unknown_gate_is_named_with_its_place():
    with pytest.raises(InputError, match=r"Gate 2 .*'cnto'.*cnot"):
        parse_circuit("x cnto")


def test_the_clifford_group_has_its_four_classes():
    circuits = cliffords.clifford_circuits().values()
    counts = Counter(sum(step.name == "cnot" for step in circuit) for circuit in circuits)
    assert counts == {0: 576, 1: 5184, 2: 5184, 3: 576}


@given(st.lists(st.integers(0, 11519), min_size=1, max_size=8))
def test_cliffords_multiply_as_their_circuits_do(picks):
    circuits = cliffords.clifford_circuits()
    group = list(circuits)
    drawn = [group[pick] for pick in picks]
    drawn.append(cliffords.inverse(cliffords.product(drawn)))
    assert_does([step for clifford in drawn for step in circuits[clifford]], np.eye(4))


@pytest.mark.parametrize(
    ("statement", "matrix"),
    [
        ("cx q[0], q[1]", CNOT),
        ("cx q[1], q[0]", np.eye(4)[[0, 3, 2, 1]]),
        ("h q", kron(H, H)),
        ("sdg $0", kron(np.diag([1, -1j]), I2)),
        ("sxdg q[1]", kron(I2, turn(X, -np.pi / 2))),
        ("ry(-3*pi/4 + 1e-1) q[0]", kron(turn(Y, -0.75 * np.pi + 0.1), I2)),
        ("U(0.3, 0.5, 0.9) q[1]", kron(I2, turn(Z, 0.5) @ turn(Y, 0.3) @ turn(Z, 0.9))),
    ],
)
def test_qasm_gates(statement, matrix):
    assert_does(from_qasm(f"{HEADER}{statement};"), matrix)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_qasm_2_as_windows_saves_it(encoding):
    text = (
        "// Bell, Zürich; first try\r\nOPENQASM 2.0;\r\nqreg a[2]; creg c[2];\r\n"
        "H a[0]; barrier a;\r\nCX a[0],\r\n a[1];\r\nmeasure a -> c;\r\n"
    )
    assert_does(from_qasm(text, encoding), kron(H, I2), CNOT)


def test_equal_delays_of_both_qubits_are_one_wait():
    circuit = from_qasm(HEADER + "delay[1us] q[0]; delay[1us] q[1]; delay[1us] q[0];")
    assert circuit == (("wait", 1e-6), ("wait", 1e-6))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("\nswap q[0], q[1];", "line 5: 'swap' is not a gate"),
        ("x q[2];", "no declared qubit"),
        ("qubit r;", "more than two"),
        ("x q[0]", "semicolon"),
        ("rx(1,5) q[0];", "takes 1 angle"),
        ("rx(open('made', 'w')) q[0];", "takes 1 angle"),
        ("rx(9**9**9) q[0];", "takes 1 angle"),
        ("measure q[0]; x q[0];", "only at the end"),
        ("", "no gate"),
    ],
)
def test_bad_qasm_is_refused(body, message):
    with pytest.raises(InputError, match=message):
        from_qasm(HEADER + body)
    assert not Path("made").exists()
