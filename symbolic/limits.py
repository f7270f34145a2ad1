"""The limits on input, past which tailsum refuses at once."""

DIGITS = 10_000
FLOAT_POINTS = 10**7
POINTS_TIMES_DIGITS = 10**8
TEXT_BYTES = 10**6
TEXT_DEPTH = 50
TEXT_SECONDS = 1.5  # of processor time, for the functions and powers in one text
NUMBER_DIGITS = 10_000
FILE_BYTES = 100 * 10**6
ORDER = 1000
SAMPLE_SIZE = 10**8
DRAWS = 10**10
