"""What pqcore refuses before any job starts. docs/limits.md lists the same limits."""

MAX_SIZE = 2**32  # beyond it, a float holds too few digits of j_crit - 1
MAX_TABLE_SIZE = 2**24  # the largest at which a table has been run and checked
MAX_SWEEP_SIZE = 2**20  # the same, for the steps that pass through every stage
MAX_FULL_ROW_SIZE = 10**8  # of the scalars of an energy, which take a row of N0 + 1 cells
MAX_SPIN_SIZE = 2**16  # of a mean spin, whose function is called at every cell
MAX_PROTOCOL_SIZE = 2**14  # of a protocol, which holds all its energies and chances, and may take N0^3 / 3 cells
MAX_ONSET_SIZE = 2**16  # above it, the scalars of an energy leave out the onset, which takes the whole triangle
MAX_SEARCH_SIZE = 2**24  # of critical.between, which sums over every M at some 100 couplings
MAX_SPIN_SEARCH_SIZE = 2**14  # the same for a mean spin, which passes through every stage at each coupling
MAX_PROTOCOL_SEARCH_SIZE = 2**12  # and for a protocol
MAX_SCALING_SIZES = 200
MAX_FORMULA_SIZE = 10**12
MAX_COUPLING = 300  # of |j| + |h|, since exp(-2 j) must stay a normal float
MAX_SIZES = 5_000
MAX_PARAMETERS = 12
MAX_POINTS = 2_000_000
MAX_JOBS = 200_000
MAX_LIST_LENGTH = 1_000  # origins, thresholds, rates and cycles
MAX_JOB_BYTES = 32 * 10**9
MAX_POINT_SECONDS = 48 * 3600

MAX_CONFIG_BYTES = 10**6
MAX_COPIED_BYTES = 10**7  # of a file that the user's code reads. A larger one is known by its checksum alone
MAX_CONFIG_DEPTH = 12
MAX_CONFIG_VALUES = 500_000
MAX_POINTS_FILE_BYTES = 400 * 10**6  # a million rows of 12 parameters with all their digits
