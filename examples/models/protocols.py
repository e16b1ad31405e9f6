def ramp(N0, T, M, j, j_start):
    """The coupling rises evenly, from j_start at the first stage to j at the last."""
    coupling = j_start + (j - j_start) * T / (N0 - 1)
    return -coupling * M**2 / (2 * N0)


def kick(N0, T, M, j, kicked_at, strength):
    """A field acts at one stage alone."""
    field = strength if kicked_at == T else 0
    return -j * M**2 / (2 * N0) - field * M
