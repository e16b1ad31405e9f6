def urn(T, M, a, b):
    """Polya's urn, which starts with the weights a for up and b for down."""
    return (a - b + M) / (a + b + T)


def elephant(j, T, M):
    """The elephant walk, which repeats a random earlier step with the chance (1 + j) / 2."""
    return j * M / max(T, 1)
