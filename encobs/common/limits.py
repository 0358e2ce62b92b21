"""Every limit on input. Each is tested before the allocation that it guards."""

MB = 1 << 20

STATES = 64
INPUTS = 32
SENSORS = 128
CHANNELS = 50_000  # n_r
RESIDUE_MATRIX_ENTRIES = 8_000_000  # n_r × l
WINDOW_VALUES = 1024  # the Kalman observer's delay line: (m + p)(W + 1)
FILTER_ENTRIES = 2_000_000  # its subsets × (n + p)²; past that, it guards against fewer sensors
STEPS = 1_000_000
TRACE_VALUES = 50_000_000  # steps × the numbers kept a step
RUN_WORK = 10**11  # steps × n_r × l, or for the Kalman observer steps × subsets × (n + p)²
ATTACKS = 100
STRETCHES = 200  # of a log, marked as clean
SIGNAL_VALUES = 100_000  # a drawn or uploaded attack

KEY_LENGTH = 1 << 16  # N
MODULUS_BITS = 1024
ENCRYPTED_STATE_BYTES = 8192 * MB

MAGNITUDE = 1e50  # any entry of a plant or a log
AMPLITUDE = 1e200  # an attack, which may be meant to wrap mod q
SMALLEST_SCALE = 1e-60  # s1, s2 and epsilon

FILE_BYTES = 25 * MB
EXPANDED_BYTES = 200 * MB  # what a compressed file may unpack to
LOG_COLUMNS = 256
LINK_CHARACTERS = 60_000
EXPRESSION_CHARACTERS = 400
NAME_CHARACTERS = 200

CONSTANTS = 64
FORMULAS = 1000
FORMULA_CHARACTERS = 1000
SCRIPT_WORK = 4_000_000  # about one for each entry that a script computes or copies

SWEEP_RUNS = 100_000
SWEEP_VALUES = 200  # on one axis

# The file readers' own work, which follows from the above.
MATRIX_SIDE = max(STATES, INPUTS, SENSORS)
MATRIX_CELLS = MATRIX_SIDE**2
MODEL_CELLS = 4 * MATRIX_CELLS
MODEL_CHARACTERS = 64 * MATRIX_CELLS
VARIABLE_BYTES = 128 * MATRIX_CELLS  # one variable of a binary file, unpacked
NESTING = 32

JSON_VALUES = STEPS + STEPS // 2  # the longest signal, and room for the rest
JSON_KEYS = 100_000

PREAMBLE_ROWS = 200  # titles, header and units above a log
LOG_ROWS = STEPS + PREAMBLE_ROWS
LOG_CELLS = FILE_BYTES // 4
WORKBOOK_CELLS = FILE_BYTES // 10  # a measured value takes about ten bytes, zipped
