"""A trained estimator of the ECG and of its own error. Start at `cleaning.clean_record`.

Each lead x of a record goes through these steps.

1. **Resampling** to about 360 Hz (`resampling`). From a lower rate, the empty band is filled with
   noise at the level of the band below it, since the network judges broadband noise there.

2. **Levelling** (`levelling`). With ⟨·⟩_T a Hann-weighted mean over T seconds,

       c = x − ⟨x⟩_7,    s = √⟨c²⟩_11,    u = c / s,

   so that neither units nor offset matter. w is what u holds below 0.5 Hz.

3. **The pilot**, a first estimate (`network`). A U-Net sees u − w, w and the slope of u, and gives
   two gains and an additive term for every sample:

       p = (1 + g) (u − w) + h w + a,    r = u − p.

   Its steps are 8 samples long at the finest level and 256 at the coarsest. At each level but the
   finest, a lead also gets the mean features of the record's other leads.

4. **Matching** (`matching`). For each patch i of 0.36 s, the 16 lags τ within 23 s that minimise

       d_i(τ) = Σ_leads λ Σ_t v(t − t_i) (p(t + τ) − p(t))²

   are found, with p smoothed to its QRS band, v a Hann window of 1 s, and λ ∝ 1 / (var r + 0.05).
   A clear lead thus aligns the beats of a swamped one.

5. **Non-local means** (`network`). A perceptron scores each match from its distance, its noise
   and its lag. A softmax over those scores and a zero, which stands for the patch itself, gives
   weights α. Two sets of weights k, overlap-added over patches, give

       Δ_k(t) = Σ_τ α_k(τ) (p(t + τ) − p(t)),    R_k(t) = Σ_τ α_k(τ) r(t + τ).

6. **The estimate** (`network`). A second U-Net sees all of these and the first one's features. With
   ρ = √⟨r²⟩_3, it gives gains g, an additive term b, and a log variance l for every 16 samples:

       y = s (p + Σ_k (g_k Δ_k + g'_k R_k) + g r + ρ b),    e = s² ρ² exp(l).

   e is the expected power of the error of y; it was trained by Gaussian likelihood.

7. **Restoring** (`restoring`). What was removed goes back where it is faint beside the ECG, and
   where e rivals the power of y: a stretch beyond saving stays noisy, and is no false pause.
   It all goes back for a heart too fast for the network, and where e is not small and y has no QRS.
   So does the first harmonic of a slow heart. After resampling, what lies above the network's band
   goes back where it is a spike.

Where a record's leads obey Einthoven's relations, `limb_leads` restores those and derives the
augmented leads. `inference` runs steps 3 to 6 in overlapping tiles. The network is written in the
operations of `ops`, which `compiled_ops` carries out with the kernels of `products`.

A network of version 1 takes one lead at a time, has no w and no e, and averages its results for u
and −u. Of step 7 it has only the faint detail.
"""
