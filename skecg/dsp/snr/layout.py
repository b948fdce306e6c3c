"""The time scales of the estimate, and the order of its measures."""

#: Signals are averaged onto *cells* at this rate in Hz.
RATE = 128
#: The cells in a *frame*, for which powers are measured, and the frames in a *step*.
FRAME, FRAMES = 8, 4
STEP = FRAME * FRAMES
#: The network's steps in a second.
STEP_RATE = RATE // STEP
OCTAVES = 7

#: In cells: that of a heart at 320 beats a minute.
SHORTEST_LAG = 24
#: How far beyond that each of two guides, which are bands of y, is searched for a match.
SEARCHED_STEPS = (24, 16)
#: Cells beside a signal, which hold any lag and the reach of the octaves.
MARGIN = STEP * (max(SEARCHED_STEPS) + 4)

#: Where the measures start: y and r above 64 Hz; the hum and its change; y, r and their sum in all
#: below 64 Hz, in each octave, and below those; three mismatches of each guide, at each one's lags.
ABOVE, HUM, TOTAL = 0, 2, 4
MISMATCH = TOTAL + 3 * (OCTAVES + 2)
N_MEASURES = MISMATCH + 12
