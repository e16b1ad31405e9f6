"""Three observables. Each is a plain function of one point, the Dataset that pqcore.solve returns."""


def shannon(point):
    """The Shannon entropy of each stage."""
    return -(point.P * point.log_P).sum("M")


def _expected_final_M(point):
    """E(T, M) = M + (N0 - T) m_eq. No spin is free at T = N0, where m_eq is NaN."""
    return point.M + (point.N0 - point["T"]) * point.m_eq.fillna(0)


def predicted_share(point):
    """The share of the final variance that stage T predicts."""
    return (point.P * _expected_final_M(point) ** 2).sum("M") / point.mean_M2


def response(point):
    """The response of the final mean M to a field on the spin quenched next: chi - <m_eq E>."""
    correlation = (point.P * point.m_eq * _expected_final_M(point)).sum("M", min_count=1)
    return point.susceptibility - correlation
