"""The robust variant in plain float64, part by part as docs/algorithms.md has it.

It is the version to read, and to try an idea on. It leaves out what only protects the compiled one
from garbage: unusable symbols, guards against division by zero, and starting again when ruined.
"""

import numpy as np

SETTLING, PROBATION = 24, 128  # symbols after a change


def power(x):
    return np.vdot(x, x).real


def outer(x):
    return np.outer(x, x.conj())


def turn(value, angle):
    return value * (1 + 0.5j * angle) / (1 - 0.5j * angle)


def conjugate_gradients(A, b, start, rank, is_solved, fewest=0):
    """A⁻¹b along `start`, if given, and then along residuals; and the A-conjugate directions."""
    x, V = np.zeros_like(b), []
    while len(V) < rank:
        r = b - A @ x
        is_warm = start is not None and not V
        if not is_warm and len(V) >= fewest and is_solved(r, x):
            break
        v = towards = start if is_warm else r
        for w in V:
            v = v - w * np.vdot(A @ w, towards)
        V.append(v / np.sqrt(np.vdot(v, A @ v).real))
        x = x + V[-1] * np.vdot(V[-1], r)
    return x, V


class Memories:
    """Sums since the last renewal, and means from before it."""

    def __init__(self, N, forgetting):
        self.R, self.p, self.age = np.zeros((N, N), complex), np.zeros(N, complex), 0
        self.old_R, self.old_p, self.old_weight = self.R.copy(), self.p.copy(), 0
        self.least_share, self.is_patched, self.is_hurried = 0, False, False
        self.epoch = 0.5 / (1 - forgetting)

    def learn(self, u, d):
        self.R, self.p, self.age = self.R + outer(u), self.p + u * np.conj(d), self.age + 1

    def share(self):
        if not self.old_weight:
            return 1
        return max(self.age / (self.age + self.old_weight), self.least_share)

    def blend(self, share):
        """R, p, and the symbols K that they stand for."""
        new, old = share / self.age, 1 - share
        K = 1 / (share * new + old**2 / max(self.old_weight, 1))
        return new * self.R + old * self.old_R, new * self.p + old * self.old_p, K

    def retire(self, share, least_share, is_blind):
        if self.age:
            self.old_R, p, K = self.blend(share)
            self.old_p, self.old_weight = self.old_p if is_blind else p, min(K, self.epoch)
            self.is_patched = is_blind or (self.is_patched and share < 1)
        self.R, self.p, self.age = 0 * self.R, 0 * self.p, 0
        self.least_share, self.is_hurried = least_share, False

    def forget_old(self):
        self.old_weight, self.is_patched = 0, False

    def move_response(self, p):
        if self.is_patched:
            if self.age < 2 * len(p):
                return
            self.forget_old()
        self.R, self.p = self.R - outer(self.p) / self.age + self.age * outer(p), self.age * p
        self.move_old_response(p)

    def move_old_response(self, p):
        self.old_R, self.old_p = self.old_R - outer(self.old_p) + outer(p), p


class Pair:
    def __init__(self, h):
        self.keeping = self.dropping = h
        self.mix = self.evidence = self.precision = 0

    def compare(self, u, d, error_power, age):
        kept, dropped = d - np.vdot(self.keeping, u), d - np.vdot(self.dropping, u)
        weight = 1 / (8 * error_power + 2 * min(power(kept), power(dropped)))
        decay = 1 - 1 / min(8 + age / 2, 150)
        self.evidence = decay * self.evidence + weight * (kept * np.conj(kept - dropped)).real
        self.precision = decay * self.precision + weight * power(kept - dropped)

    def lead(self, age):
        return 10 * (2 * self.evidence - self.precision) / min(8 + age / 2, 150)

    def mixed(self, most):
        self.mix = np.clip(self.evidence / (self.precision + 1e-3), 0, most)
        return self.keeping + self.mix * (self.dropping - self.keeping)


class Levels:
    def __init__(self):
        self.noise = self.error_power = self.output_power = 0
        self.unseen = []  # (u, d, squared error) since the last refresh

    def measure(self, steady, pair):
        u, d, errors = map(np.array, zip(*self.unseen))
        count, self.unseen = len(d), []
        weight = count / (count + min(steady / 8, 64))

        def follow(level, measured, most_rise):
            return level * min(measured / level, most_rise) ** weight if level else measured

        def noise(h):
            y = u @ h.conj()
            if not d.any() or count == 1:
                return power(y) / count / power(h)
            return (power(y) - power(np.vdot(d, y)) / power(d)) / (count - 1) / power(h)

        self.error_power = follow(self.error_power * (steady > count), errors.mean(), 3)
        measured = min(noise(pair.keeping), noise(pair.dropping))
        self.noise = follow(self.noise, measured, 1.5 if steady < 128 else 30)


class Changes:
    def __init__(self, planes):
        self.planes, self.mean, self.variance = planes, 0, 0
        self.rearm()

    def rearm(self):
        self.steady = self.error = self.rise = self.fall = self.vacancy = 0
        self.watched = []

    def detect(self, u, squared_error, levels, echoes_move):
        deviation = np.log(power(u)) - self.mean
        if self.steady and abs(deviation) > 7 + 3 * np.sqrt(self.variance):
            return "arrival"
        if self.steady >= SETTLING:
            ratio = squared_error / (levels.error_power + 3e-4 * levels.output_power)
            self.error = max(self.error + min(ratio, 24) - 2, 0)
            if self.error > 36:
                return "arrival"
            spread = np.sqrt(self.variance + (0.03 if echoes_move else 4e-3))
            score = np.clip(deviation / spread, -5, 5)
            self.rise, self.fall = max(self.rise + score - 0.7, 0), max(self.fall - score - 0.7, 0)
            deviation = score * spread
        rate = 1 / min(self.steady + 1, 200)
        self.mean += rate * deviation
        self.variance = (1 - rate) * (self.variance + rate * deviation**2)
        evidence = sum(0.52 - 0.93 * power(np.vdot(v, u)) for v in self.watched)
        self.vacancy = max(self.vacancy + self.planes * evidence, 0)
        if max(self.rise, self.fall) > 14 or self.vacancy > 40:
            return "arrival" if self.rise > self.fall else "departure"
        return None


class Echoes:
    def __init__(self, planes):
        self.planes, self.memory, self.evidence, self.skipped = planes, 0, 0, 0
        self.start_block(None)

    def start_block(self, expected):
        self.expected, self.block = expected, []  # of u·d*

    def is_full(self):
        return len(self.block) >= (np.clip(self.memory / 3, 8, 64) if self.memory else 32)

    def gain(self):
        return len(self.block) / (len(self.block) + self.memory)

    def is_worth_a_look(self, steady):
        is_worth = self.memory or steady < 512 or self.skipped >= 3
        self.skipped = 0 if is_worth else self.skipped + 1
        return is_worth

    def judge(self, surprise, whitened, K):
        N, L, size = len(surprise), len(self.block), np.vdot(whitened, surprise).real
        if not self.memory:
            excess = size / (1 / L + 1 / K) - N
            self.evidence = max(self.evidence + excess / np.sqrt(2 * N / self.planes) - 0.5, 0)
            if self.evidence > 2:
                self.memory, self.evidence = max(L * N / excess, 2), 0
                self.trend, self.trend_size = surprise, size
            return
        agreement, kept = np.vdot(whitened, self.trend).real, 1 - self.gain()
        cosine = np.clip(agreement / np.sqrt(size * self.trend_size), -1, 1)
        self.trend = kept * self.trend + surprise
        self.trend_size = max(kept**2 * self.trend_size + 2 * kept * agreement, 0) + size
        self.memory = max(self.memory * np.exp(-cosine), 2)
        self.memory *= self.memory <= K


class Tracking:
    """The filter in use is gain · h."""

    def __init__(self, h, projections, step):
        self.h, self.projections, self.step, self.past = h, projections, step, []
        self.gain, self.spin, self.trend = 1, 0, 0
        self.pace, self.fastest, self.is_trained = 1, 1, False

    def phase(self):
        return self.gain / abs(self.gain)

    def certain_spin(self, levels):
        return self.spin if self.spin**2 > 6e-5 * levels.error_power else 0

    def note_training(self, is_trained, levels):
        safe = np.clip(0.15 * (levels.output_power / (levels.error_power + 1e-30)) ** 2, 0.1, 1)
        if is_trained or safe == 1:
            self.fastest = 1
        elif self.is_trained and not self.certain_spin(levels):
            self.fastest, self.spin = safe, 0
        self.is_trained = is_trained

    def follow(self, u, d, y, may_project, levels):
        self.past = [(u, d), *self.past][: self.projections]
        if may_project:
            self.project((d - y) * np.conj(d), levels)
        else:
            self.trend = 0
        self.gain = turn(self.gain, self.spin)

    def project(self, error, levels):
        """Table I in one dimension, with r = 1 and ρ = 0."""
        f, ell, before, step = 0, 0, self.gain, self.step * self.pace
        for u, d in self.past:
            reduced = np.vdot(self.h, u)
            e = d - np.conj(self.gain) * reduced
            reach = 1 / (2 * self.projections * (power(reduced) + 0.2 * levels.output_power))
            f, ell = f + reach * reduced * np.conj(e), ell + reach * power(e) / 2
        self.gain = before + step * min(ell / power(f), 1) * f
        angle = (self.gain * np.conj(before)).imag / (power(before) + 0.1)
        self.spin = np.clip(self.spin + step / 10 * angle, -0.3, 0.3)
        agreement = (error * np.conj(self.trend)).real * np.sqrt(step)
        agreement = np.clip(agreement / (levels.error_power * levels.output_power), -3, 3)
        self.pace = np.clip(self.pace * (1 + 0.03 * agreement), 0.1, self.fastest)
        self.trend = (1 - step / 2) * self.trend + error


class Guard:
    def __init__(self, s):
        self.anchor, self.is_anchored, self.anchor_level = s, False, 0
        self.blind = self.wary = self.ignored = self.usual_openness = self.phase_evidence = 0
        self.safe_phase, self.safe_spin, self.stretch, self.least_blind = 1, 0, [], 0

    def is_wary(self):
        return self.wary and self.usual_openness < 0.83

    def is_following(self):
        return self.blind and self.least_blind

    def observe(self, y):
        if self.ignored:
            self.ignored, self.safe_phase = self.ignored - 1, turn(self.safe_phase, self.safe_spin)
            return False
        self.stretch.append(y)
        return len(self.stretch) >= (16 if self.is_following() else 32)

    def start_stretch(self):
        self.safe_phase = turn(self.safe_phase, self.safe_spin * len(self.stretch))
        self.stretch = []

    def follow(self, p, tracking):
        self.anchor, self.safe_phase = (
            p,
            turn(tracking.phase(), -self.safe_spin * len(self.stretch)),
        )

    def ratio(self, tracking):
        if not self.stretch:
            return 1
        response = np.vdot(tracking.h, self.anchor).real * abs(tracking.gain)
        return response / np.abs(np.real(self.stretch)).mean()

    def found_phase(self, tracking):
        y = np.array(self.stretch)
        safe = turn(self.safe_phase, self.safe_spin * len(y))
        square = np.sum((y * tracking.phase() * np.conj(safe)) ** 2)
        self.phase_evidence = 0.75 * self.phase_evidence + square / (abs(square) + power(y.real))
        return safe * np.exp(0.5j * np.angle(self.phase_evidence))

    def verdict(self, tracking, steady, is_trained, echoes_move):
        y, usual = np.real(self.stretch), self.usual_openness
        openness = np.abs(y).mean() ** 2 / np.mean(y**2)
        if self.blind:
            tries = self.blind - self.least_blind
            mark = max(0.8 if tries == 1 else 0.74, usual - 0.03 * tries if self.least_blind else 0)
            return "regain sight" if tries > 0 and openness > mark else "stay blind"
        is_suspect = not self.is_anchored or self.is_wary() or openness < usual - 0.3
        self.usual_openness += (openness - usual) / 4 if usual else openness
        self.wary, ratio = max(self.wary - 1, 0), self.ratio(tracking)
        if is_trained:
            return "confirm"
        if ratio < (0.6 if self.is_anchored else 0.3) or (openness < 0.68 and is_suspect):
            return "go blind"
        is_ours = (ratio > 0.8 and openness > 0.8) or openness > 0.92
        is_proven = steady >= PROBATION or (echoes_move and self.is_anchored and ratio > 0.8)
        return "confirm" if is_ours and is_proven else "trust"

    def least_loading(self, R, noise):
        if self.is_anchored:
            return 0.2 * self.anchor_level
        matched = np.vdot(self.anchor, R @ self.anchor).real
        return 2 * (
            matched if matched > 4 * np.trace(R).real / len(R) and self.blind % 2 else noise
        )


class RobustKrrApsp:
    """`planes` is 1 for real signals, and 2 for complex ones."""

    def __init__(self, s, planes=2, rank=64, projections=2, step=0.1, refresh=64, forgetting=0.999):
        s = s.astype(complex)
        self.s, self.N, self.rank = s / np.linalg.norm(s), len(s), min(rank, len(s))
        self.most_interval, self.count = refresh, 0
        self.memories, self.pair, self.levels = Memories(len(s), forgetting), Pair(s), Levels()
        self.changes, self.echoes, self.guard = Changes(planes), Echoes(planes), Guard(self.s)
        self.tracking = Tracking(s, projections, step)

    def step(self, u, training=None):
        """The output for one symbol, which it then learns from."""
        guard, is_trained, moving = self.guard, training is not None, self.echoes.memory > 0
        if is_trained and guard.blind:
            self.start_afresh(False)
            self.regain_sight()
        y = np.vdot(self.tracking.gain * self.tracking.h, u)
        d = training if is_trained else (1 if y.real >= 0 else -1)
        if not is_trained and not self.count:
            guard.blind = 1
        change = self.changes.detect(u, power(d - y), self.levels, moving)
        if change and not guard.blind:
            self.start_afresh(change == "arrival" and not is_trained)
            return y
        self.tracking.note_training(is_trained, self.levels)
        self.learn(u, d, y)
        due, judged = self.is_due(), guard.observe(y)
        if due:
            self.refresh()
        if judged:
            self.judge(is_trained)
        if due:
            self.renew()
        return y

    def learn(self, u, d, y):
        guard, levels, turned = self.guard, self.levels, d * self.tracking.phase()
        levels.unseen.append((u, turned * (guard.is_anchored or not guard.blind), power(d - y)))
        self.pair.compare(u, turned, levels.error_power, self.memories.age)
        self.tracking.follow(u, d, y, self.changes.steady >= SETTLING and not guard.blind, levels)
        self.memories.learn(u, turned)
        self.echoes.block.append(u * np.conj(turned))
        if abs(power(d) - 1) > 1e-3:
            self.echoes.expected = None
        self.changes.steady, self.count = self.changes.steady + 1, self.count + 1

    def is_due(self):
        memories = self.memories
        if self.echoes.memory and self.echoes.is_full() and not self.guard.blind:
            return True
        if self.guard.is_following():
            return len(self.levels.unseen) >= min(2, self.most_interval)
        is_young = memories.least_share or not memories.old_weight
        interval = (memories.age if is_young else self.count) // 12
        if memories.is_hurried:
            interval = (memories.age + int(memories.old_weight)) // 20
        return len(self.levels.unseen) >= min(max(interval, 4), self.most_interval)

    def pose(self, share, caution):
        """The loaded matrix, the right side, and about the least eigenvalue."""
        (R, p, K), N, guard = self.memories.blend(share), self.N, self.guard
        total, caution = np.trace(R).real, 0.3 if self.memories.is_hurried else caution
        noise = min(self.levels.noise or np.inf, total / N)
        loading = caution * 1.2 * noise * np.sqrt(N / K)
        if guard.blind:
            p, loading = guard.anchor, max(loading, guard.least_loading(R, self.levels.noise))
        A = R + loading * (np.eye(N) - outer(self.s)) + 1e-7 * total * np.eye(N)
        return A, p, min(caution, 1) * noise + loading + 1e-7 * total

    def solve(self, A, p, floor, start, fewest=0):
        def is_solved(r, h):
            return power(r) <= 0.02 * floor**2 * power(h)

        return conjugate_gradients(A, p, start, self.rank, is_solved, fewest)

    def follow_echoes(self):
        """The surprise of the block that has just ended, if it can have one."""
        echoes, guard = self.echoes, self.guard
        if guard.is_wary():
            echoes.memory, echoes.evidence, echoes.expected = 0, 0, None
        if echoes.expected is None:
            return None
        surprise = np.mean(echoes.block, 0) - echoes.expected
        if echoes.memory:
            p = echoes.expected + echoes.gain() * surprise
            self.memories.move_response(p)
            if guard.is_anchored and self.changes.steady >= SETTLING:
                guard.follow(p, self.tracking)
        return surprise

    def solve_keeping(self, surprise):
        memories, echoes, steady = self.memories, self.echoes, self.changes.steady
        A, p, floor = self.pose(memories.share(), 1)
        if surprise is not None and echoes.is_worth_a_look(steady):
            enough = 0.1 * self.N / len(echoes.block) * floor
            z, _ = conjugate_gradients(
                A, surprise, None, self.rank, lambda r, _: power(r) <= enough
            )
            echoes.judge(surprise, z, memories.blend(memories.share())[2])
        watched = 12 if steady > 8 * self.N and not memories.least_share else 0
        self.pair.keeping, V = self.solve(A, p, floor, self.pair.keeping, watched)
        self.changes.watched = V[1:watched]

    def refresh(self):
        memories, pair, levels, guard = self.memories, self.pair, self.levels, self.guard
        _, d, errors = zip(*levels.unseen)
        if sum(errors) > 0.9 * power(d) > 0 and not (guard.blind or self.echoes.memory):
            self.tracking.spin /= 2
        levels.measure(self.changes.steady, pair)
        if guard.blind:
            self.solve_keeping(None)
            pair.dropping = pair.keeping
            h = pair.mixed(0)
            known = np.vdot(h, guard.anchor).real
            h = h / (known if guard.is_anchored else np.sqrt(levels.noise * power(h)))
            levels.output_power = 1
        else:
            ends_block = self.echoes.is_full()
            surprise = self.follow_echoes() if ends_block else None
            caution = 0.005 if not memories.old_weight and memories.age < 512 else 1.6
            pair.dropping, _ = self.solve(*self.pose(1, caution), pair.dropping)
            self.solve_keeping(surprise)
            if ends_block:
                self.echoes.start_block(memories.blend(memories.share())[1])
            is_unchanged = memories.old_weight and not memories.least_share
            h = pair.mixed(min(memories.age / (2 * self.N), 1) if is_unchanged else 1)
            levels.output_power = abs(np.vdot(h, memories.p)) / memories.age
        if self.changes.steady < SETTLING:
            self.tracking.gain = self.tracking.phase()
        self.tracking.h = h

    def share_in_use(self):
        return self.memories.share() + self.pair.mix * (1 - self.memories.share())

    def retire(self, share, least_share):
        self.memories.retire(share, least_share, self.guard.blind)
        self.pair = Pair(self.tracking.h)
        self.echoes.start_block(None if self.guard.blind else self.memories.old_p)

    def renew(self):
        memories, lengths = self.memories, self.memories.age / self.N
        may_hurry = self.levels.error_power < 0.15 and not self.guard.blind
        is_first = may_hurry and not memories.old_weight and lengths >= 5
        is_stale = may_hurry and memories.old_weight and not memories.least_share and lengths > 2.5
        is_stale = is_stale and self.pair.lead(memories.age) > (0 if memories.is_hurried else 0.03)
        is_short = 0 < memories.old_weight < memories.epoch - 1 and not memories.least_share
        if is_first or is_stale or memories.age >= memories.epoch:
            self.retire(1, 0)
            memories.is_hurried = bool(is_stale)
        elif is_short and memories.age + memories.old_weight >= memories.epoch:
            self.retire(memories.share(), 0)

    def start_afresh(self, doubt_decisions):
        if doubt_decisions:
            self.go_blind(is_sudden=True)
        else:
            self.retire(self.share_in_use(), 0.3)
        self.changes.rearm()
        self.levels.unseen = []

    def judge(self, is_trained):
        guard, tracking, memories = self.guard, self.tracking, self.memories
        if guard.blind:
            tracking.gain = guard.found_phase(tracking)
        if guard.is_following() and memories.age:
            self.follow_blind()
        verdict = guard.verdict(tracking, self.changes.steady, is_trained, self.echoes.memory > 0)
        if verdict == "go blind":
            self.go_blind(is_sudden=False)
        elif verdict == "regain sight":
            self.regain_sight()
        guard.start_stretch()
        if verdict == "stay blind":
            if 10 * np.trace(memories.R).real < memories.age * np.trace(memories.old_R).real:
                memories.forget_old()
            self.retire(memories.share(), 0.1)
            guard.blind += 1
            if guard.blind > 2 * guard.least_blind + 4:
                guard.safe_spin = tracking.spin = 0
        elif verdict == "confirm" and memories.age:
            guard.anchor, guard.is_anchored = memories.blend(self.share_in_use())[1], True
            guard.anchor_level = self.levels.output_power / power(tracking.h)
            guard.safe_phase, guard.safe_spin = tracking.phase(), tracking.certain_spin(self.levels)

    def follow_blind(self):
        """Move the anchor, but not along anything much stronger than the wanted user."""
        guard, memories, kappa = self.guard, self.memories, 2 * self.guard.anchor_level
        A, b = memories.blend(0.5)[0] + kappa * np.eye(self.N), memories.blend(1)[1] - guard.anchor
        z, _ = conjugate_gradients(A, b, None, self.rank, lambda r, _: power(r) <= 0.003 * kappa)
        p = guard.anchor + (0.3 if guard.usual_openness < 0.83 else 0.7) * kappa * z
        memories.move_old_response(p)
        guard.follow(p, self.tracking)

    def go_blind(self, is_sudden):
        guard = self.guard
        self.retire(self.share_in_use(), 0.1)
        if is_sudden and guard.is_anchored and self.changes.steady >= PROBATION:
            guard.anchor = self.memories.old_p
        least = 30 if guard.usual_openness < 0.83 else 6
        guard.least_blind = least if self.echoes.memory and guard.is_anchored else 0
        guard.blind, guard.ignored, guard.wary, guard.phase_evidence = 1, 8, 32, 0
        guard.start_stretch()
        self.tracking.gain, self.tracking.spin = guard.safe_phase, guard.safe_spin

    def regain_sight(self):
        guard, memories = self.guard, self.memories
        if guard.blind > 2 * guard.least_blind + 4 or not guard.is_anchored:
            memories.forget_old()
            self.levels.noise = 0
        ratio = guard.ratio(self.tracking)
        if ratio > 0 and not (guard.is_anchored and 0.8 < ratio < 1 / 0.6):
            guard.anchor, guard.anchor_level = guard.anchor / ratio, guard.anchor_level / ratio**2
        memories.is_patched |= bool(memories.old_weight and (memories.old_p != guard.anchor).any())
        guard.blind, memories.old_p, self.pair.dropping = 0, guard.anchor, self.pair.keeping
        self.changes.rearm()
        self.echoes.start_block(None)


def robust_krr_apsp(s, u, d, **options):
    """Trained on `d`, and on its own decisions where that ends."""
    twin = RobustKrrApsp(s, 2 if np.iscomplexobj(u) else 1, **options)
    return np.array([twin.step(u_k, d[k] if k < len(d) else None) for k, u_k in enumerate(u)])
