"""Baseline wander, removed by a short-time Wiener filter that is designed from the signal itself.

1. Decimate to 10 to 20 Hz with a triangular kernel, whose droop is undone in step 4.
2. Continue both ends by Burg's linear prediction, which keeps the rhythm where a mirror would
   break it. Prediction returns to the mean, so where the end holds wander, it is mixed with the
   mirror image.
3. Take Hann-windowed frames of about 6.4 / f_c seconds, f_c being the cut-off. With P(f) a frame's
   periodogram, averaged with those of its neighbours, the wander's spectrum W follows from three
   facts.

   - A lone beat or pulse has a flat spectrum, so only the excess over that floor can be wander::

         X(f) = max(P(f) − a · min P, 0)

   - Wander falls at least as fast as 1 / f². So the deepest valley under the heart rate bounds it
     at every higher frequency, whatever that rate is. Breathing can lie above a valley, so
     ρ(g) = max(0.65 f_c / g, 1)⁸ discounts the slowest ones::

         W₁(f) = b · min over g ≤ f of X(g) ρ(g) g² / f², and at most b · X(f)

   - An ECG has next to no power under the slowest heart rate, so a peak there is wander. With
     P_max the tallest peak above 2 f_c::

         W₂(f) = X(f) − c · P_max · (f / f_c)¹⁴

   Then W = max(W₁, W₂).
4. The gain is W / (max(P, W) + d · P_mean) up to 5 f_c, with P_mean the mean above 2 f_c. Apply it,
   overlap and add, interpolate linearly to the full rate, and subtract.

A signal without wander has an empty valley, and loses only its offset. `wiener` has these steps
and the constant c, and `kernels` the loops with a, b and d.
"""
