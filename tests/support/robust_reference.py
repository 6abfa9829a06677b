"""The robust variant in plain float64, as docs/reference/algorithms.md has it.

It is the version to read, and to try an idea on. It leaves out what only protects the compiled one
from garbage: unusable symbols, guards against division by zero, and the reset after an overflow.
Its symbols all have a size of 1.
"""

import numpy as np

SETTLING, ONSET, DWELL, SPELL = 24, 16, 32, 40  # symbols


def power(x):
    return np.vdot(x, x).real


def form(A, x):
    return np.vdot(x, A @ x).real


def outer(x):
    return np.outer(x, x.conj())


def decide(y, bits):
    real, imag = (np.where(part < 0, -1, 1) for part in (np.real(y), np.imag(y)))
    return real if bits == 1 else (real + 1j * imag) / np.sqrt(2)


def rotate(value, angle):
    return value * (1 + 0.5j * angle) / (1 - 0.5j * angle)


def eye_and_magnitude(y, bits):
    axes = y.real if bits == 1 else np.sqrt(2) * np.r_[y.real, y.imag]
    return abs(axes).mean() ** 2 / np.mean(axes**2), abs(axes).mean()


def carrier_phase(y, near, bits):
    order = 2**bits
    phasor = np.sum(abs(y) ** 2 * np.exp(1j * order * np.angle(y / near / decide(1, bits))))
    return near * np.exp(1j * np.angle(phasor) / order)


def conjugate_gradients(A, b, B, start, rank, enough, fewest=0):
    """A⁻¹b along `start`, if given, and then along B⁻¹r; and the A-conjugate directions."""
    x, V = np.zeros_like(b), []
    while len(V) < rank:
        r = b - A @ x
        is_warm = start is not None and start.any() and not V
        v = towards = start if is_warm else np.linalg.solve(B, r)
        if not is_warm and len(V) >= fewest and np.vdot(r, v).real <= enough(x):
            break
        for w in V:
            v = v - w * np.vdot(A @ w, towards)
        V.append(v / np.sqrt(form(A, v)))
        x = x + V[-1] * np.vdot(V[-1], r)
    return x, V


class Windows:
    """Sums since the last roll-over, and means from before it."""

    def __init__(self, N, forgetting):
        self.R, self.p, self.age = np.zeros((N, N), complex), np.zeros(N, complex), 0
        self.old_R, self.old_p, self.old_weight = self.R, self.p, 0
        self.least_share, self.mismatch, self.epoch = 0, 0, 0.5 / (1 - forgetting)

    def share(self):
        if not self.old_weight:
            return 1
        return self.age and max(self.age / (self.age + self.old_weight), self.least_share)

    def blend(self, share):
        """R, p, and the symbols K that they stand for."""
        new, old = share / max(self.age, 1), 1 - share
        K = 1 / (share * new + old**2 / max(self.old_weight, 1))
        return new * self.R + old * self.old_R, new * self.p + old * self.old_p, K

    def roll_over(self, share, least_share):
        if self.age:
            self.old_R, self.old_p, K = self.blend(share)
            self.old_weight, self.mismatch = min(K, self.epoch), self.mismatch * (1 - share)
        self.R, self.p, self.age, self.least_share = 0 * self.R, 0 * self.p, 0, least_share

    def power_ratio(self):
        return np.trace(self.R).real / self.age / np.trace(self.old_R).real

    def move_response(self, p):
        self.R, self.p = self.R - outer(self.p) / self.age + self.age * outer(p), self.age * p
        self.old_R, self.old_p = self.old_R - outer(self.old_p) + outer(p), p


class Cusum:
    def __init__(self, planes):
        self.planes, self.mean, self.variance = planes, 0, 0
        self.rearm()

    def rearm(self):
        self.steady = self.error = self.rise = self.fall = self.whitened = 0
        self.directions = []

    def has_jumped(self, u):
        return self.steady and abs(np.log(power(u)) - self.mean) > 7 + 3 * np.sqrt(self.variance)

    def score(self, u, varies):
        spread = np.sqrt(self.variance + (0.03 if varies else 4e-3))
        return (np.log(power(u)) - self.mean) / spread, spread

    def is_outlier(self, u, error_ratio, varies):
        most = (15.1, 9.2)[self.planes - 1] * (1 + 128 / self.steady)
        return self.score(u, varies)[0] > 3.7 or error_ratio > most

    def detect(self, u, error_ratio, varies, is_settled):
        score, spread = self.score(u, varies)
        if self.has_jumped(u):
            return True
        if is_settled:
            self.error = max(self.error + min(error_ratio, 24) - 2, 0)
            if self.error > 36:
                return True
            score = np.clip(score, -5, 5)
            self.rise, self.fall = max(self.rise + score - 0.7, 0), max(self.fall - score - 0.7, 0)
        rate = 1 / min(self.steady + 1, 200)
        self.mean += rate * score * spread
        self.variance = (1 - rate) * (self.variance + rate * (score * spread) ** 2)
        evidence = sum(0.52 - 0.93 * power(np.vdot(v, u)) for v in self.directions)
        self.whitened = max(self.whitened + self.planes * evidence, 0)
        return max(self.rise, self.fall) > 14 or self.whitened > 40


class RobustKrrApsp:
    """`planes` is 1 for real signals, and 2 for complex ones. `bits` is 1 for BPSK, 2 for QPSK."""

    def __init__(
        self,
        signature,
        planes=2,
        bits=1,
        antennas=1,
        margin=0,
        rank=64,
        projections=2,
        step=0.1,
        refresh=None,
        forgetting=None,
    ):
        self.s = s = np.pad(signature / np.linalg.norm(signature), margin).astype(complex)
        self.M, self.W, self.N = antennas, len(s), antennas * len(s)
        self.start = self.h = self.long = self.short = np.pad(s, (0, self.N - self.W))
        lags = np.arange(-2, 20)
        powers = np.where(lags < 0, 0.1, 0.7) ** abs(lags)
        paths = sum(w * outer(np.eye(self.W, k=-lag) @ s) for lag, w in zip(lags, powers))
        self.A = np.kron(np.eye(antennas), paths) / (antennas * powers.sum())
        self.B, self.z = np.eye(self.N), np.zeros(self.N, complex)
        self.bits, self.rank, self.q, self.step_size = bits, min(rank, self.N), projections, step
        self.most_interval = refresh or max(64, self.N)
        self.windows = Windows(self.N, forgetting or 1 - 1 / max(1000, 32 * self.N))
        self.cusum, self.past, self.unseen, self.dwell = Cusum(planes), [], [], []
        self.noise = self.ceiling = self.error_power = self.output_power = 0
        self.mix, self.fit, self.outliers, self.onset_left = 0, np.zeros((2, 3)), [], 0
        self.gain, self.frequency, self.step_scale, self.trend = 1, 0, 1, 0
        self.memory, self.expected, self.block, self.last = 8, None, 0, None
        self.blind, self.wanted_power, self.usual_eye, self.was_varying = 0, 0, 1, False
        self.constraint, self.response, self.confirmed_power = self.start, 0 * self.start, 0
        self.flywheel, self.flywheel_frequency = 1, 0

    def phase(self):
        return self.gain / abs(self.gain)

    def signal_share(self):
        return self.output_power and self.output_power / (self.output_power + self.error_power)

    def share_in_use(self):
        return self.windows.share() + self.mix * (1 - self.windows.share())

    def varies(self):
        return self.memory < min(64, len(self.past) / 2)

    def recent_outputs(self, h, count):
        return np.array([np.vdot(h, u) for u, _ in self.past[-count:]])

    # Each symbol

    def step(self, u, training=None):
        """The output for one symbol, which it then learns from."""
        is_trained, cusum = training is not None, self.cusum
        if is_trained and self.blind:
            self.end_spell()
        y = np.vdot(self.gain * self.h, u)
        d = training if is_trained else decide(y, self.bits)
        if not (is_trained or self.past):
            self.windows.old_p, self.windows.mismatch, self.blind = self.start, 1, SPELL
        has_expired = self.outliers and not self.onset_left
        self.outliers = self.outliers if self.onset_left else []
        self.onset_left = max(self.onset_left - 1, 0)
        tested = np.vdot(self.gain * self.h_before, u) if self.outliers else y
        error = power((d if is_trained else decide(tested, self.bits)) - tested)
        error /= self.error_power + 3e-4 * self.output_power + 1e-30
        was_blind, is_settled = self.blind, cusum.steady >= SETTLING and not self.blind
        is_held = cusum.is_outlier(u, error, self.varies()) if is_settled else bool(self.outliers)
        is_held = is_held and len(self.outliers) < 6 and not cusum.has_jumped(u)
        if is_held:
            self.h_before, self.onset_left = self.h_before if self.outliers else self.h, ONSET
            self.outliers.append((u, d * self.phase() * (1 if is_trained else 0.5)))
        has_changed = cusum.detect(u, error, self.varies(), is_settled) and not was_blind
        if has_changed:
            self.restart(self.share_in_use())
            if not is_trained:
                self.gain, self.blind = self.phase(), SPELL
                self.wanted_power = self.output_power / form(self.B, self.h)
        if has_changed or (is_held and is_settled):
            if is_held:
                self.solve()
            return y
        self.learn(u, d, y, is_settled)
        if was_blind:
            if cusum.steady < ONSET or self.blind % 4 == 0:
                self.solve_blind()
            if not self.blind:
                self.end_spell()
        elif self.is_due():
            self.refresh()
            if min(len(self.dwell), self.windows.age) >= DWELL:
                self.check_lock(is_trained)
            self.roll_over_if_due()
        elif cusum.steady < ONSET or is_held or has_expired:
            self.solve()
        return y

    def learn(self, u, d, y, is_settled):
        windows, rotated = self.windows, d * self.phase()
        if self.blind:
            seen = power(y) / form(self.B, self.h)
            self.wanted_power = (self.wanted_power or seen) ** 0.75 * seen**0.25
            self.flywheel, self.blind = (
                rotate(self.flywheel, self.flywheel_frequency),
                self.blind - 1,
            )
        else:
            self.unseen.append((np.vdot(self.long, u), np.vdot(self.short, u), rotated, d - y))
            self.dwell.append(y)
        self.past.append((u, d))
        if is_settled:
            self.project(d, y)
        self.trend *= is_settled
        self.gain = rotate(self.gain, self.frequency)
        windows.R, windows.p = windows.R + outer(u), windows.p + u * np.conj(rotated)
        windows.age, self.block = windows.age + 1, self.block + 1
        self.cusum.steady += 1

    def project(self, d, y):
        """Table I in one dimension, with r = 1 and ρ = 0."""
        f, ell, before, step = 0, 0, self.gain, self.step_size * self.step_scale
        floor = 0.2 * self.output_power + self.error_power
        for u, wanted in self.past[-self.q :]:
            reduced = np.vdot(self.h, u)
            e = wanted - np.conj(self.gain) * reduced
            reach = 1 / (2 * self.q * (power(reduced) + floor))
            f, ell = f + reach * reduced * np.conj(e), ell + reach * power(e) / 2
        self.gain = before + step * min(ell / power(f), 1) * f
        angle = (self.gain * np.conj(before)).imag / (power(before) + 0.1)
        self.frequency = np.clip(
            self.frequency + step / 10 * self.signal_share() * angle, -0.3, 0.3
        )
        gradient = (d - y) * np.conj(y) / (power(y) + floor)
        agreement = (
            (gradient * np.conj(self.trend)).real * np.sqrt(step) / (1 - self.signal_share())
        )
        self.step_scale = np.clip(
            self.step_scale * (1 + 0.06 * np.clip(agreement, -1.5, 1.5)), 0.1, 1
        )
        self.trend = (1 - step / 2) * self.trend + gradient

    # The solve

    def set_up(self, share, is_heavy, robustness=0):
        """The loaded matrix, the right side, and a floor under the eigenvalues."""
        (R, p, K), M, W, count = self.windows.blend(share), self.M, self.W, len(self.past)
        robustness += 2 * self.wanted_power * self.windows.mismatch * (1 - share)
        lags = np.subtract.outer(*2 * [np.arange(self.N) % W])
        taper = 1 + 8 / np.pi**2 * np.cos(np.pi * lags / W) * (len(self.outliers) <= 2)
        for u, d in self.outliers:
            R, p = R + 0.02 * taper * outer(u), p + 0.02 * u * np.conj(d)
        total, C = np.trace(R).real, np.einsum("mtnt->mn", R.reshape(M, W, M, W))
        C = C + total * np.diag(np.where(C.diagonal().real < 1e-3 * total, 1 / M, 1e-6))
        C = C * np.trace(np.linalg.inv(C)).real / M
        self.B, noise = np.kron(C, np.eye(W)), total / (np.trace(C).real * W)
        if 0 < count < 32 and not (self.windows.old_weight or robustness):
            c, variance = np.vdot(self.start, p), noise / count
            exact = np.exp(-power(c - 1) / variance) / variance
            weight = exact / (exact + 3 / (variance + max(power(c), 1))) / count
            R, p = R + weight * outer(self.start), p + weight * self.start
        noise, x = min(self.noise or noise, noise), self.N / K
        if not is_heavy:
            x = min(x, 0.6)
            noise /= 1 + (3 * x / (self.signal_share() or 1)) ** 3
        loading = noise * (1.7 * np.sqrt(x) if is_heavy else 2.5 * x)
        R = R + (loading + robustness) * self.B - loading * np.kron(C, outer(self.s))
        floor = (noise + loading + robustness) / max(self.N / K, 1)
        return R + 1e-7 * total * np.eye(self.N), p, floor + 1e-7 * total

    def descend(self, R, p, floor, start, fewest=0):
        def enough(h):
            return 0.02 * floor**2 * form(self.B, h)

        return conjugate_gradients(R, p, self.B, start, self.rank, enough, fewest)

    def solve(self):
        return self.solve_blind() if self.blind else self.solve_both()

    def solve_both(self):
        windows = self.windows
        if windows.age:
            self.short, _ = self.descend(*self.set_up(1, True), self.short)
        watched = 12 if self.cusum.steady > 8 * self.N and not windows.least_share else 0
        self.long, V = self.descend(*self.set_up(windows.share(), False), self.long, watched)
        is_known = windows.blend(windows.share())[2] > min(8 * self.N, windows.epoch / 2)
        self.cusum.directions = V[1:watched] if is_known else []
        self.h = self.long + self.mix * (self.short - self.long)

    # Each refresh

    def block_is_full(self):
        return self.block >= max(self.memory / 3, 8)

    def is_due(self):
        elapsed = len(self.unseen)
        is_new = self.block_is_full() or 12 * elapsed * self.share_in_use() >= self.windows.age
        return elapsed >= self.most_interval or (elapsed >= 4 and is_new)

    def refresh(self):
        windows = self.windows
        long, short, d, errors = map(np.array, zip(*self.unseen))
        self.unseen = []
        self.measure(long, short, d, errors)
        self.fit_mix(long, short, d)
        if windows.least_share and windows.old_weight:
            self.follow_gain_step(long, d)
        if self.block_is_full():
            self.track_channel()
            self.start_block(self.share_in_use())
        if self.cusum.steady < SETTLING:
            self.gain = self.phase()
        self.solve_both()
        self.output_power = abs(np.vdot(self.h, windows.p)) / windows.age
        self.remove_misfit()

    def measure(self, long, short, d, errors):
        count, steady = len(d), self.cusum.steady
        weight = count / (count + min(steady / 8, 64))

        def follow(level, measured, most_rise):
            return level * min(measured / level, most_rise) ** weight if level else measured

        def noise(h, y):
            return (power(y) - power(np.vdot(d, y)) / count) / (count - 1) / form(self.B, h)

        self.error_power = follow(self.error_power * (steady > count), power(errors) / count, 3)
        self.noise = follow(self.noise, min(noise(self.long, long), noise(self.short, short)), 30)
        self.noise = min(self.noise, self.ceiling * np.exp(0.005 * steady) or np.inf)

    def fit_mix(self, long, short, d):
        windows, outputs = self.windows, np.array([long, short])
        error = min(power(d - long), power(d - short)) / len(d)
        decay = np.exp(-len(d) / min(8 + windows.age / 2, 150))
        sums = (outputs.conj() @ np.array([long, short, d]).T).real
        self.fit = decay * self.fit + sums / (error + 0.5 * self.error_power)
        (a, b, long_cross), (_, c, short_cross) = self.fit
        long_part = max(c * long_cross - b * short_cross, 0) * max(long_cross, 0)
        short_part = max(a * short_cross - b * long_cross, 0) * max(short_cross, 0)
        most = windows.age >= ONSET or not windows.old_weight
        if windows.old_weight and not windows.least_share:
            most = min(windows.age / (2 * self.N), 1)
        self.mix = min(short_part / (long_part + short_part + 1e-9 * c * long_cross**2), most)

    def follow_gain_step(self, long, d):
        windows, cross = self.windows, np.vdot(d, long)
        step = np.sqrt(windows.power_ratio())
        expected = step * len(d) * np.vdot(self.long, windows.old_p).real
        is_clean = 2 * power(cross) > power(long) * len(d)
        if is_clean and abs(cross - expected) < 0.2 * expected and abs(np.log(step)) > 0.35:
            windows.old_R, windows.old_p = step**2 * windows.old_R, step * windows.old_p
            self.restart_mix(self.long / step)
            self.expected = self.last = None

    def start_block(self, share):
        self.expected, self.sum_before, self.block = self.windows.blend(share)[1], self.windows.p, 0

    def track_channel(self):
        windows, L, K = self.windows, self.block, self.windows.blend(self.share_in_use())[2]
        if self.expected is None:
            self.memory, self.last = K, None
            return
        innovation = (windows.p - self.sum_before) / L - self.expected
        R, _, floor = self.set_up(windows.share(), True)
        enough = 0.1 * self.N / L * floor
        z, _ = conjugate_gradients(R, innovation, self.B, None, self.rank, lambda _: enough)
        size, cosine = max(np.vdot(z, innovation).real, 1e-30), 0
        if self.last:
            cosine = np.clip(np.vdot(z, self.last[0]).real / np.sqrt(size * self.last[1]), -1, 1)
        self.last, safe = (innovation, size), 2 * self.N * self.error_power / self.output_power
        T = max(self.memory * np.exp(-1.5 * cosine), safe, 4)
        self.memory = T if T + L < K - 1 else min(T + L, K)
        if T + L < K - 1:
            windows.move_response(self.expected + L / (L + T) * innovation)

    def remove_misfit(self):
        share = self.share_in_use()
        _, p, K = self.windows.blend(share)
        K, error = min(K, 2 * self.memory), 1 - np.vdot(self.h, p).real
        if error * self.N / K < (0.005 if self.windows.epoch > 2 * K else 0.02):
            return
        R, p, floor = self.set_up(share, self.mix > 0.5)
        self.z, _ = self.descend(R + K * form(np.linalg.inv(self.B), p) * self.A, p, floor, self.z)
        misfit = np.vdot(self.z, p).real
        if 0 < misfit < 1:
            expected = 0.8 * self.N / (K + self.N)
            self.h = self.h - min(error / (1 - misfit), 1) * min(expected / misfit, 1) * self.z

    def restart_mix(self, h):
        self.long, self.short, self.mix, self.fit = h, h, 0, 0 * self.fit

    def roll_over(self, share, least_share):
        self.windows.roll_over(share, least_share)
        self.restart_mix(self.h)
        self.start_block(0)

    def roll_over_if_due(self):
        windows = self.windows
        ripe = 2.5 if windows.old_weight and not windows.least_share else 5
        is_ripe = windows.age * self.signal_share() ** 3 >= ripe * self.N
        if windows.age >= windows.epoch or (is_ripe and self.mix > 0.7):
            self.roll_over(1, 0)
        elif is_ripe and windows.age >= windows.old_weight:
            self.roll_over(windows.share(), 0)

    def restart(self, share):
        self.roll_over(share, 0.3)
        self.cusum.rearm()
        self.unseen, self.ceiling, self.onset_left = [], 1.5 * self.noise, ONSET
        self.end_dwell()

    # On its own decisions

    def solve_blind(self):
        p, has_old = self.windows.old_p, self.windows.old_weight
        share = 0.1 if has_old else 1
        R, _, floor = self.set_up(share, False, 2 * self.wanted_power * share)
        self.long = h = self.descend(R, p, floor, self.long)[0]
        self.h = h / (
            np.vdot(h, p).real if has_old else np.sqrt(self.wanted_power * form(self.B, h))
        )

    def end_spell(self):
        windows, count, self.blind = self.windows, self.windows.age, 0
        y = self.recent_outputs(self.h, count)
        self.gain = carrier_phase(y, self.phase(), self.bits)
        d = decide(y / self.gain, self.bits) * self.gain
        windows.p = np.array([u for u, _ in self.past[-count:]]).T @ d.conj()
        self.unseen = list(zip(y, y, d, d - y))
        self.restart_mix(self.h)
        if not windows.old_weight:
            self.memory, self.expected, self.last = count, None, None
        self.refresh()
        if windows.old_weight and windows.power_ratio() < 0.1:
            windows.old_weight = windows.mismatch = 0
            self.memory, self.expected, self.last = count, None, None
            self.solve_both()

    def end_dwell(self):
        y, self.dwell = np.array(self.dwell), []
        self.flywheel = rotate(self.flywheel, self.flywheel_frequency * len(y))
        return y

    def check_lock(self, is_trained):
        eye, magnitude = eye_and_magnitude(self.end_dwell(), self.bits)
        h, is_open = self.gain * self.h, eye > min(0.8, self.usual_eye - 0.08)
        followed = magnitude**2 / form(self.B, h)
        is_lost = np.vdot(h, self.flywheel * self.response).real < 0.5 * magnitude or not is_open
        is_suspect = not self.was_varying or followed >= 3 * self.confirmed_power
        if not is_trained and is_lost and is_suspect and self.overrules(eye, followed):
            return
        if is_open or is_trained:
            p = self.windows.blend(self.share_in_use())[1]
            self.response, self.constraint = p * magnitude / abs(np.vdot(h, p)), self.h
            self.usual_eye += (eye - self.usual_eye) / 4
            self.confirmed_power, self.was_varying = followed, self.varies()
            self.flywheel = self.phase()
            self.flywheel_frequency = self.frequency * (self.frequency**2 > 6e-5 * self.error_power)

    def overrules(self, eye, followed):
        windows, h, P = self.windows, self.constraint, np.sqrt(followed * self.noise)
        for _ in range(3):
            R, _, floor = self.set_up(1, False, 2 * P)
            h, _ = self.descend(R, self.constraint, floor, h)
            response = np.vdot(h, self.constraint).real
            output_power = response - 2 * P * form(self.B, h)
            P = output_power / form(self.B, h)
        agreement = np.vdot(h, windows.p) / windows.age * self.phase() / self.flywheel
        is_upright = agreement.real > (self.bits - 1) * abs(agreement.imag) or self.was_varying
        y = self.recent_outputs(h, DWELL)
        blind_eye, _ = eye_and_magnitude(y / carrier_phase(y, 1, self.bits), self.bits)
        if (
            power(agreement) > 0.16 * output_power
            and is_upright
            and blind_eye <= max(eye + 0.08, 0.8)
        ):
            return False
        self.restart(1)
        windows.old_p, windows.mismatch = self.constraint * np.sqrt(output_power) / response, 1
        self.start_block(0)
        self.gain, self.frequency = self.flywheel, self.flywheel_frequency
        self.blind, self.wanted_power = SPELL, P
        self.solve_blind()
        return True


def robust_krr_apsp(s, u, d, modulation="bpsk", **options):
    """Trained on `d`, and on its own decisions where that ends."""
    planes, bits = 2 if np.iscomplexobj(u) else 1, 2 if modulation == "qpsk" else 1
    twin = RobustKrrApsp(s, planes, bits, **options)
    return np.array([twin.step(u_k, d[k] if k < len(d) else None) for k, u_k in enumerate(u)])
