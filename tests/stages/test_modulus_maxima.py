import numpy as np
import pytest
import pywt
from scipy.signal import find_peaks

from skecg import ModulusMaximaDenoiser, lipschitz_exponents, noise
from skecg.datasets import load_mitdb, simulate_ecg
from skecg.dsp.maxima.chains import analyse, mirror, threshold_maxima
from skecg.dsp.maxima.inverse import RIDGE, reconstruct
from skecg.dsp.wavelets.dyadic import dyadic_bank
from skecg.metrics import snr, snr_improvement

TIME = np.arange(1024.0) - 512
WAVELETS = ["db6", "spline"]


def noisy_ecg(duration=10, input_snr=10):
    clean = simulate_ecg(360, duration=duration, random_state=0).signals
    return noise.add(clean, noise.white(clean.shape, random_state=1), snr=input_snr), clean


def kept_maxima(signal, bank):
    extended, observed = mirror(signal, None, len(bank.smoother) + 1)
    maxima, sigma = analyse(extended, bank, observed)
    return extended, threshold_maxima(maxima, 3 * sigma, "hard", None)


@pytest.mark.parametrize("wavelet", ["db6", "sym4", "haar"])
def test_maxima_are_those_of_the_stationary_transform_of_pywavelets(wavelet):
    signal = np.pad(np.random.default_rng(0).normal(size=256), 384)
    theirs = pywt.swt(signal, wavelet, level=4, trim_approx=True)[:0:-1]
    maxima, _ = analyse(signal, dyadic_bank(wavelet, 4), signal != 0)
    for ours, detail in zip(maxima, theirs, strict=True):
        peaks = np.sort(np.r_[find_peaks(detail, 1e-6)[0], find_peaks(-detail, 1e-6)[0]])
        ours = ours.select(np.abs(ours.values) > 1e-6)
        np.testing.assert_allclose(ours.values, detail[peaks], atol=1e-9)
        np.testing.assert_allclose(ours.values, np.correlate(signal, ours.scale.atom)[ours.starts])


def test_spline_wavelet_is_the_derivative_of_a_cubic_spline():
    from scipy.interpolate import BSpline

    scale = dyadic_bank("spline", 7).scales[-1]
    time = (np.arange(len(scale.atom)) - scale.centre) / 2**6
    expected = -BSpline.basis_element(np.arange(-2, 3))(time.clip(-2, 2), nu=1)
    np.testing.assert_allclose(scale.atom, expected / np.linalg.norm(expected), atol=1e-4)


@pytest.mark.parametrize("wavelet", [*WAVELETS, "bior6.8", "db45"])
def test_noise_is_measured_right_for_any_wavelet(wavelet):
    signal = np.random.default_rng(0).normal(0, 0.3, 20000)
    bank = dyadic_bank(wavelet, 3)
    assert analyse(signal, bank, np.ones(20000, bool))[1] == pytest.approx(0.3, rel=0.04)
    spreads = [np.correlate(signal, scale.atom).std() for scale in bank.scales]
    assert spreads == pytest.approx([0.3] * 3, rel=0.05)


@pytest.mark.parametrize(
    ("signal", "wavelet", "exponent", "tolerance"),
    [
        (TIME > 0, "spline", 0, 0.01),
        (TIME > 0, "db6", 0, 0.01),
        (TIME == 0, "spline", -1, 0.03),
        (TIME == 0, "db6", -1, 0.03),
        (np.sqrt(np.abs(TIME)), "spline", 0.5, 0.08),
        (np.sqrt(np.maximum(TIME, 0)), "spline", 0.5, 0.03),
        (np.maximum(TIME, 0) ** 0.25, "spline", 0.25, 0.05),
    ],
)
def test_exponents_of_step_impulse_and_cusp(signal, wavelet, exponent, tolerance):
    chains = lipschitz_exponents(signal * 1.0, wavelet=wavelet, level=6)
    strongest = chains.loc[chains["amplitude"].idxmax()]
    assert abs(strongest["position"] - 512) <= 0.5
    assert strongest["exponent"] == pytest.approx(exponent, abs=tolerance)
    assert strongest["n_levels"] == 6


def test_singularities_are_found_in_noise_and_not_in_gaps():
    signal = np.random.default_rng(0).normal(0, 0.01, 1024) + 2 * (TIME > -200) + (TIME == 0)
    signal[800:] += 1
    signal[799:801] = np.nan
    chains = lipschitz_exponents(signal, threshold=6)
    assert chains["position"].tolist() == [312.5, 511.5, 512.5]
    np.testing.assert_allclose(chains["exponent"], [0, -1, -1], atol=0.1)
    np.testing.assert_allclose(chains["amplitude"], [2, 1, 1], atol=0.06)


@pytest.mark.parametrize("signal", [[1.0], np.ones(50), np.full(50, np.nan)])
def test_a_signal_without_singularities_gives_an_empty_table(signal):
    chains = lipschitz_exponents(signal)
    assert chains.empty
    assert list(chains) == ["position", "exponent", "amplitude", "n_levels"]


def test_exponents_want_one_lead():
    with pytest.raises(ValueError, match=r"one lead.*x\[0\]"):
        lipschitz_exponents(np.zeros((2, 100)))


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_iteration_converges_geometrically_to_the_direct_solution(wavelet):
    bank = dyadic_bank(wavelet, 4)
    signal, kept = kept_maxima(noisy_ecg(duration=2)[0][0], bank)

    def laid_at(atom, starts):
        return [np.pad(atom, (start, len(signal) - start - len(atom))) for start in starts]

    grid = range(0, len(signal) - len(bank.smoother) + 1, 8)
    coarse = np.array(laid_at(bank.smoother / np.linalg.norm(bank.smoother), grid))
    atoms = np.vstack([row for m in kept for row in laid_at(m.scale.atom, m.starts)] + [coarse])
    wanted = np.concatenate([m.values for m in kept] + [coarse @ signal])
    smooth = np.convolve(
        np.pad(signal, len(bank.smoother) - 1, "symmetric"),
        np.correlate(bank.smoother, bank.smoother, "full"),
        "valid",
    )
    normal = np.eye(len(signal)) + atoms.T @ atoms / RIDGE
    direct = np.linalg.solve(normal, smooth + atoms.T @ wanted / RIDGE)

    _, steps = reconstruct(kept, signal, bank, tol=1e-12)
    iterates = [reconstruct(kept, signal, bank, tol=0, most_steps=n + 1)[0] for n in range(steps)]
    errors = np.linalg.norm(np.array(iterates) - direct, axis=1) / np.linalg.norm(direct)
    assert len(errors) < 200
    assert errors[-1] < 1e-10
    assert np.all(errors[10::10] < 0.2 * errors[:-10:10])


def test_steps_taken_do_not_grow_with_length():
    bank = dyadic_bank("db6", 5)
    steps = []
    for duration in (10, 100):
        signal, kept = kept_maxima(noisy_ecg(duration)[0][0], bank)
        steps.append(reconstruct(kept, signal, bank, tol=1e-4)[1])
    assert steps[1] <= steps[0] + 4 < 40


@pytest.mark.parametrize(("wavelet", "least"), [("db6", 28), ("spline", 22)])
def test_all_the_maxima_describe_the_signal(wavelet, least):
    clean = noisy_ecg()[1]
    assert snr(clean, ModulusMaximaDenoiser(wavelet=wavelet, rule=0).transform(clean)) > least


def test_detail_comes_only_from_the_maxima_kept():
    noisy, clean = noisy_ecg()
    assert np.ptp(ModulusMaximaDenoiser(rule=1e6).transform(noisy)) < 0.5 * np.ptp(clean)


def test_soft_thresholding_shrinks_the_maxima_and_hard_does_not():
    bank = dyadic_bank("spline", 3)
    maxima, _ = analyse(1.0 * (TIME > 0), bank, np.ones(1024, bool))
    for mode, loss in [("hard", 0), ("soft", 0.25)]:
        for before, after in zip(maxima, threshold_maxima(maxima, 0.25, mode, None), strict=True):
            assert after.values == pytest.approx(before.values - loss)


def test_min_exponent_drops_an_impulse_and_keeps_a_step():
    step = 1.0 * (TIME > 200)
    signal = (step + (TIME == 0) + np.random.default_rng(0).normal(0, 0.01, 1024))[None]
    assert ModulusMaximaDenoiser(wavelet="spline").transform(signal)[0, 512] > 0.8
    cleaned = ModulusMaximaDenoiser(wavelet="spline", min_exponent=-0.5).transform(signal)[0]
    assert abs(cleaned[512]) < 0.1
    assert np.diff(cleaned)[712] > 0.8


def test_an_exponent_on_the_limit_does_not_depend_on_the_unit():
    counts = np.rint(30 * noisy_ecg(60, input_snr=30)[0])
    stage = ModulusMaximaDenoiser("spline", rule=0, min_exponent=-0.5)
    np.testing.assert_allclose(
        stage.transform(counts / 200) * 200, stage.transform(counts), atol=1e-5
    )


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.data("mitdb", "nstdb")
def test_beats_plain_hard_thresholding_on_real_records(wavelet):
    clean = np.vstack([load_mitdb(r, duration=20).signals[0] for r in ("101", "106", "119", "208")])
    noisy = noise.add(clean, noise.white(clean.shape, random_state=0), snr=6)
    coarse, *details = pywt.wavedec(noisy, "db6", level=5)
    sigma = np.median(np.abs(details[-1]), axis=1, keepdims=True) / 0.6745
    limit = sigma * np.sqrt(2 * np.log(noisy.shape[1]))
    plain = pywt.waverec([coarse, *(d * (np.abs(d) > limit) for d in details)], "db6")
    ours = ModulusMaximaDenoiser(fs=360, wavelet=wavelet).transform(noisy)
    assert snr_improvement(clean, ours, noisy) > snr_improvement(clean, plain, noisy) + 1.5


@pytest.mark.parametrize(("fs", "level"), [(None, 5), (100, 3), (360, 5), (2000, 7)])
def test_default_depth_follows_the_rate(fs, level):
    assert ModulusMaximaDenoiser(fs=fs).fit(np.zeros((1, 500))).level_ == level


@pytest.mark.parametrize(
    "bad",
    [
        {"wavelet": "splines"},
        {"rule": "sure"},
        {"rule": -1},
        {"mode": "firm"},
        {"min_exponent": "auto"},
        {"tol": 1},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))}="):
        ModulusMaximaDenoiser(**bad).fit(np.zeros((1, 500)))
