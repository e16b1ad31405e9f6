def three_spin(N0, j, M):
    """The energy, in units of kT, when every three spins are coupled."""
    return -j * M**3 / (3 * N0**2)
