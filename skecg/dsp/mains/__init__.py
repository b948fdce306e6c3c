"""Mains hum, tracked by complex demodulation and subtracted.

The model is x(t) = ecg(t) + Σₖ Re(aₖ(t) exp(i k φ(t))), with slowly changing envelopes aₖ.

1. **Demodulate** at each candidate frequency f₀. z[m] is the least-squares complex amplitude of f₀
   in a Hann-weighted block of 0.1 s; blocks come 20 a second.
2. **Weigh** down the blocks that hold a QRS complex or another transient. With the roughness
   r[m] = |z[m − 1] − 2 z[m] + z[m + 1]|², and r₀ its least mean over 0.2 s within 0.6 s::

       w[m] = 4 r₀ / (4 r₀ + r[m])

3. **Detect** a line within 1 Hz of f₀ in frames of 10 s, by Fisher's test. With g the share of
   Σ w |z|² that the tallest peak of the weighted periodogram explains, and N the effective number
   of independent blocks::

       score = −(N − 1) ln(1 − g)

   The hum's presence rises from 0 to 1 between scores of 12 and 17. Only the stronger candidate is
   hum, and neither is if lines of like height dominate both 12 to 24 and 24 to 36 Hz: all are then
   harmonics of a fast, steady heart. The peak's frequency, integrated, is the carrier c[m].
4. **Fit** the envelope by four Whittaker smoothers, which are linear splines with knots every
   0.2 s and half-power bandwidths of 0.04 to 1.3 Hz::

       sⱼ = argmin Σ w |z / c − s|² + λⱼ Σ |Δ² s|²

   Each band bⱼ = sⱼ − sⱼ₋₁ gets the gain 1 − (3 Nⱼ / Pⱼ)², or that of a faster band if it is
   higher, and at least 0. Pⱼ is the band's power over the surrounding seconds, and Nⱼ what the
   roughness predicts of noise alone. Steady hum is thus cut out with a notch a few hundredths of a
   hertz wide, and drifting hum with one as wide as it needs.
5. **Subtract** the envelope times the carrier and the presence. Repeat step 4 for each harmonic k,
   with k times the fundamental's phase as its carrier.

`search` holds steps 1 to 3 and `tracking` the others, with tables from `design` and loops from
`kernels`. `detection` is the simpler test, for steady hum only, by which a notch filter chooses its
frequency.
"""
