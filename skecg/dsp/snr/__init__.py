"""Estimate the power of the ECG and of the noise in a lead, from it and from a cleaned copy.

With x the lead, y the cleaned copy and r = x − y:

1. **Features** (`features`, `layout`). Strong hum is taken out of r and measured apart (`hum`).
   y and r are averaged onto 128 Hz, less their mean over ±60 s. Each sixteenth of a second gives
   the power of y, r and their sum in seven octaves from 0.5 to 64 Hz, below and above those, and in
   all. Each quarter of a second of y is also compared with the stretch that is most like it in the
   seconds before, and in those after: beats repeat, whatever the rhythm, and motion does not. All
   powers are taken as logarithms, relative to the usual power of y nearby.

2. **The network** (`network`). Convolutions over quarters of a second, over seconds, and over
   quarters again see ±4 s of those, their means over ±8 s, and the name of the preset. They give
   three powers for each quarter of a second: of the ECG, of the noise in x, and of the error of y.
   It was trained on the error in dB of their sums over a second.

3. **Windows** (`windows`). The SNR of a window is the ratio of two such sums.
"""
