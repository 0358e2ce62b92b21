"""Every limit on input. Each is tested before the allocation that it guards."""

MB = 1 << 20

STATES = 64
INPUTS = 32
SENSORS = 128
CHANNELS = 50_000  # n_r
RESIDUE_MATRIX_ENTRIES = 8_000_000  # n_r × l
STEPS = 1_000_000
TRACE_VALUES = 50_000_000  # steps × the numbers kept a step
ATTACKS = 100
SIGNAL_VALUES = 100_000  # a drawn or uploaded attack

KEY_LENGTH = 1 << 16  # N
MODULUS_BITS = 1024
ENCRYPTED_STATE_BYTES = 4096 * MB

MAGNITUDE = 1e50  # any entry of a plant or a log
AMPLITUDE = 1e200  # an attack, which may be meant to wrap mod q
SMALLEST_SCALE = 1e-60  # s1, s2 and epsilon

FILE_BYTES = 25 * MB
EXPANDED_BYTES = 200 * MB  # what a compressed file may unpack to
LOG_COLUMNS = 256
LINK_CHARACTERS = 60_000
EXPRESSION_CHARACTERS = 400
NAME_CHARACTERS = 200

SWEEP_RUNS = 100_000
SWEEP_VALUES = 200  # on one axis
