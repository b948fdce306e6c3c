"""Inner loops of :mod:`skecg.dsp.non_local`. Signals are float32 and indices int64."""
